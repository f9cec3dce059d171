/* Blocks with a mapping of their own. They need no lock. These functions abort, naming `call`, if
 * `block` is not a live huge block. */
#ifndef MALLOC_HUGE_H
#define MALLOC_HUGE_H

#include <stddef.h>

/* Zeroed memory, or NULL. Sizes are at most PTRDIFF_MAX. */
void *huge_alloc(size_t size, size_t alignment);
void huge_free(void *block, const char *call);
size_t huge_size(const void *block, const char *call);

/* Moves pages, not bytes. NULL, with the block kept, on failure. */
void *huge_resize(void *block, size_t size, const char *call);

typedef struct {
    size_t blocks, bytes;
} HugeTotal;

HugeTotal huge_total(void);

#endif
