/* The pages behind a region. */
#ifndef BACKENDS_PAGES_H
#define BACKENDS_PAGES_H

#include <stdbool.h>
#include <stddef.h>

/* Whether a region of `size` bytes leaves the rest of the machine half of its memory. */
bool pages_are_plenty(size_t size);

/* Whether this system can be asked for huge pages, and a region of `size` bytes can hold one. */
bool pages_can_be_huge(size_t size);

/* Asks for them. Filling blocks then misses the processor's cache of pages far less often. */
void pages_prefer_huge(void *start, size_t size);

#endif
