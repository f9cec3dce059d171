/* Regions: mapped as needed, each managed by a buddy allocator whose basic block is a chunk.
 * They supply the slabs, and the large blocks. These functions take the lock themselves. */
#ifndef MALLOC_REGIONS_H
#define MALLOC_REGIONS_H

#include "buddy_allocator.h"
#include "malloc/os.h"

#include <stdatomic.h>

enum {
    CHUNK_SIZE = 64 << 10,
    REGION_SIZE = 32 << 20, /* and its alignment, so that a pointer leads to its region */
    REGION_CHUNKS = REGION_SIZE / CHUNK_SIZE,
    LARGE_LIMIT = REGION_SIZE / 4,
    CACHE_LINE = 64,
};

/* The addresses that mmap gives unasked. */
#define MOST_REGIONS ((size_t)((UINT64_C(1) << (sizeof(void *) == 8 ? 48 : 32)) / REGION_SIZE))

/* Stands in a region's first chunk. */
typedef struct Region {
    struct Slab *slab_at[REGION_CHUNKS]; /* for each chunk; NULL if it is in no slab */
    _Alignas(CACHE_LINE) unsigned char slab_records[REGION_CHUNKS][CACHE_LINE];
    struct Region *next;
    BuddyAllocator buddy;
    size_t refused_size; /* no block this large is free */
    size_t live_blocks;
    unsigned char age[REGION_CHUNKS];
    unsigned char metadata[];
} Region;

extern _Atomic unsigned char region_bits[MOST_REGIONS / 8] __attribute__((visibility("hidden")));

/* The region that holds `address`, or NULL. Safe for any address, without the lock. */
static inline Region *region_of(const void *address) {
    const size_t number = (uintptr_t)address / REGION_SIZE;
    if (RARELY(
            number >= MOST_REGIONS ||
            !(atomic_load_explicit(&region_bits[number / 8], memory_order_relaxed) >> number % 8 &
              1)))
        return NULL;
    return (Region *)((const char *)address - (uintptr_t)address % REGION_SIZE);
}

static inline size_t chunk_of(const void *address) {
    return (uintptr_t)address % REGION_SIZE / CHUNK_SIZE;
}

typedef enum { FOR_SLAB, FOR_LARGE_BLOCK } Purpose;

/* Whole chunks, or NULL. Size and alignment are at most LARGE_LIMIT. */
void *regions_alloc(size_t size, size_t alignment, Purpose purpose);

/* These two abort, naming `call`, unless `block` is live. */
void regions_free(void *block, const char *call);
size_t regions_size(const void *block, const char *call);

/* Whether a chunk of a live block held only zeros when it was handed out. */
bool regions_was_fresh(const void *chunk);

/* Gives all free memory back to the system. False if there was none. */
bool regions_trim(void);

#endif
