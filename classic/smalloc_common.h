/* What the two smalloc libraries share. */
#ifndef SMALLOC_COMMON_H
#define SMALLOC_COMMON_H

#include "smalloc.h"

#include <stdbool.h>

enum { SMALLOC_MAX_SIZE = 100000000 };

static inline bool is_valid_size(size_t size) {
    return size != 0 && size <= SMALLOC_MAX_SIZE;
}

typedef struct {
    size_t blocks, bytes, free_blocks, free_bytes;
} Census;

static inline void count_block(Census *census, size_t bytes, bool is_free) {
    census->blocks++;
    census->bytes += bytes;
    census->free_blocks += is_free;
    census->free_bytes += is_free ? bytes : 0;
}

/* Each library counts its blocks when asked, so that there are no counters to keep right. */
Census smalloc_census(void);

#endif
