/* Any request, by the general path. It goes one of three ways:
 *
 *   small, up to 256 KiB  a block of a slab, cached up to 32 KiB           cache.c, slabs.c
 *   large, up to 32 MiB   whole pages of a region of this thread's arena   arena.c, regions.c
 *   huge                  a mapping of its own                             huge.c
 *
 * A function that takes a block aborts, naming `call`, unless that block is live. */
#ifndef MALLOC_BLOCKS_H
#define MALLOC_BLOCKS_H

#include "malloc/classes.h"

typedef enum { ANY_CONTENTS, ZEROED } Contents;

/* NULL if memory runs out. */
void *blocks_alloc(size_t size, size_t alignment, Contents contents);
__attribute__((nonnull)) void *blocks_resize(void *block, size_t size);

void blocks_free(void *block, const char *call);
size_t blocks_size(const void *block, const char *call);

/* Whether realloc leaves a block of `usable` bytes as it is. */
static inline bool blocks_can_stay(size_t usable, size_t size) {
    return size <= usable && size + GRAIN >= usable / 2;
}

#endif
