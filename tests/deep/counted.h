/* Under callgrind, COUNTED writes the number of instructions that one call took, under a name. */
#ifndef TESTS_DEEP_COUNTED_H
#define TESTS_DEEP_COUNTED_H

#include "tests/allocator/support.h"

#include <valgrind/callgrind.h>

#define COUNTED(name, call)                                                                        \
    do {                                                                                           \
        CALLGRIND_ZERO_STATS;                                                                      \
        CHECK(call);                                                                               \
        CALLGRIND_DUMP_STATS_AT(name);                                                             \
    } while (0)

static inline const BuddyOptions *mode_named(const char *name) {
    size_t i = 0;
    while (strcmp(mode_names[i], name) != 0)
        CHECK(++i < COUNT(modes));
    return &modes[i];
}

#endif
