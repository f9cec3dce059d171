/* Small blocks. A slab is a few chunks cut into blocks of one size class, and a heap is a set of
 * slabs that one thread owns at a time, and so uses without a lock. */
#ifndef MALLOC_SLABS_H
#define MALLOC_SLABS_H

#include "malloc/regions.h"

/* Classes go in steps of 16 bytes up to 1 KiB, and then in eight steps for each doubling. */
enum {
    GRAIN = 16,
    FINE_BITS = 10,
    FINE_LIMIT = 1 << FINE_BITS,
    STEP_BITS = 3,
    SMALL_BITS = 16,
    SMALL_LIMIT = 1 << SMALL_BITS,
    CLASSES = FINE_LIMIT / GRAIN + ((SMALL_BITS - FINE_BITS) << STEP_BITS),
};

typedef struct FreeBlock {
    struct FreeBlock *next;
    uintptr_t mark; /* free_mark() while the block is free, which shows a second free */
} FreeBlock;

typedef enum { SLAB_CURRENT, SLAB_WAITING, SLAB_FULL } SlabState;

typedef struct Slab {
    FreeBlock *free;
    struct ThreadHeap *owner;
    char *start;
    uint64_t inverse;             /* 2^64 / block_size rounded up, to test for multiples */
    struct Slab *next, *previous; /* in its class's ring, while it is waiting */
    uint32_t block_size;
    _Atomic uint32_t carved; /* bytes that have been cut into blocks so far */
    uint32_t used;           /* live blocks, plus one while it is current */
    uint8_t size_class, state;
    bool is_fresh; /* what is not yet carved is all zeros */
} Slab;

typedef struct ThreadHeap {
    Slab *current[CLASSES];  /* serves each class; never NULL */
    Slab *waiting[CLASSES];  /* the oldest of the others that have free blocks */
    struct ThreadHeap *next; /* among all heaps */
    _Alignas(CACHE_LINE) _Atomic(FreeBlock *) returned; /* blocks that other threads freed */
    atomic_bool is_owned;
} ThreadHeap;

/* For sizes from 1 to SMALL_LIMIT. */
static inline size_t class_of(size_t size) {
    const size_t last = size - 1;
    if (!RARELY(last >= FINE_LIMIT))
        return last / GRAIN;
    const size_t top = 31 ^ (size_t)__builtin_clz((unsigned)last);
    return FINE_LIMIT / GRAIN + ((top - FINE_BITS - 1) << STEP_BITS) + (last >> (top - STEP_BITS));
}

static inline uintptr_t free_mark(const void *block) {
    return (uintptr_t)block ^ (uintptr_t)UINT64_C(0xB0DD1F5EE3A7C691);
}

/* The slab that holds `address`, or NULL. Safe for any address. */
static inline Slab *slab_of(const void *address) {
    const Region *const region = region_of(address);
    return region ? region->slab_at[chunk_of(address)] : NULL;
}

static inline bool slab_has_block(const Slab *slab, const void *address) {
    const uint64_t offset = (uintptr_t)address - (uintptr_t)slab->start;
    return offset < atomic_load_explicit(&slab->carved, memory_order_relaxed) &&
           offset * slab->inverse < slab->inverse;
}

static inline bool is_marked_free(const void *block) {
    return ((const FreeBlock *)block)->mark == free_mark(block);
}

/* The slab must have a free block. */
static inline void *slab_pop(Slab *slab) {
    FreeBlock *const block = slab->free;
    slab->free = block->next;
    slab->used++;
    block->mark = 0;
    return block;
}

/* Releases a slab that has become empty, or queues one that is no longer full. */
void slab_refile(Slab *slab);

/* For the slab's owner alone. */
static inline void slab_push(Slab *slab, void *block) {
    *(FreeBlock *)block = (FreeBlock){slab->free, free_mark(block)};
    slab->free = block;
    if (RARELY(--slab->used == 0 || slab->state == SLAB_FULL))
        slab_refile(slab);
}

/* A heap with no blocks, which stands in where the fast paths must not apply. */
extern ThreadHeap empty_heap __attribute__((visibility("hidden")));

/* The rest are for the heap's owner. thread_heap_alloc says whether the block is all zeros. */
void *thread_heap_alloc(ThreadHeap *heap, size_t size_class, bool *is_zero);
void thread_heap_collect(ThreadHeap *heap); /* takes in the returned blocks */
void thread_heap_trim(ThreadHeap *heap);    /* and releases the current slabs that are empty */

#endif
