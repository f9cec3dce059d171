/* The classic tests link with --wrap, so that they can watch sbrk and mmap, and make them fail. */
#ifndef TESTS_CLASSIC_SYSTEM_H
#define TESTS_CLASSIC_SYSTEM_H

#include "tests/check.h"

#include <unistd.h>

extern bool system_fails;
extern size_t sbrk_bytes; /* in all */

/* Takes and fills an odd number of bytes, as some other user of the break might. */
char *move_the_break(void);
bool is_undisturbed(const char *taken);

/* What `print` writes on stdout. */
const char *printed_by(void (*print)(void));

#endif
