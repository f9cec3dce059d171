/* A thread's cache: for each size class, a stack of free blocks. Most calls are one pop or one
 * push, with no lock and no atomic exchange.
 *
 * A block of another arena goes on a second stack, the class's outbox, to wait for its
 * way home. If it were used here, two threads would keep writing states in one line of the
 * processor's cache.
 *
 * For malloc_trim, another thread can take the blocks from under the owner, by raising a stack's
 * bottom. A pop lowers the top and then reads the bottom. The other thread raises the bottom and
 * then reads the top. So one sees what the other did, provided that each passes a fence in between.
 * The other thread makes both do so, by a system call, and the owner pays nothing for it. */
#ifndef MALLOC_CACHE_H
#define MALLOC_CACHE_H

#include "malloc/slabs.h"

enum { BINS = 2 * CLASSES };

/* One stack. Its places are in bytes from the start of the Cache. */
typedef struct {
    _Atomic uint32_t top, bottom;
    uint32_t first, limit;
} Bin;

/* The stacks follow it. */
typedef struct {
    Bin bins[BINS]; /* one for each class, and then the outboxes */
    Arena *arena;
} Cache;

/* Refuses every pop and push. */
extern Cache closed_cache HIDDEN;

static inline Spare *cache_at(Cache *cache, uint32_t place) {
    return (Spare *)((char *)cache + place);
}

/* The owner's fast paths. Each is false, with nothing changed, if the slow path is needed. */

static inline bool cache_pop(Cache *cache, size_t size_class, Spare *spare) {
    Bin *const bin = &cache->bins[size_class];
    const uint32_t top =
        atomic_load_explicit(&bin->top, memory_order_relaxed) - (uint32_t)sizeof(Spare);
    atomic_store_explicit(&bin->top, top, memory_order_release);
    atomic_signal_fence(memory_order_seq_cst);
    if (RARELY(top < atomic_load_explicit(&bin->bottom, memory_order_acquire))) {
        atomic_store_explicit(&bin->top, top + (uint32_t)sizeof(Spare), memory_order_release);
        return false;
    }
    *spare = *cache_at(cache, top);
    return true;
}

static inline bool cache_push(Cache *cache, size_t which, Spare spare) {
    Bin *const bin = &cache->bins[which];
    const uint32_t top = atomic_load_explicit(&bin->top, memory_order_relaxed);
    if (RARELY(top >= bin->limit))
        return false;
    *cache_at(cache, top) = spare;
    state_write(spare.state, STATE_FREED);
    atomic_store_explicit(&bin->top, top + (uint32_t)sizeof(Spare), memory_order_release);
    return true;
}

/* The bin for a freed block. The class is the slab's. */
static inline size_t cache_bin_for(const Cache *cache, const Slab *slab, size_t size_class) {
    return RARELY(slab->arena != cache->arena) ? CLASSES + size_class : size_class;
}

/* The bytes that a cache needs, with its stacks. */
size_t cache_size(void);
void cache_init(Cache *cache, Arena *arena);

size_t cache_bytes(const Cache *cache);

/* The rest need the lock of the cache's arena. The first two are for the owner. */

/* Refills the bin if need be. The block is NULL if memory runs out. */
Spare cache_take(Cache *cache, size_t size_class);

/* Makes room for a freed block. Writes the spares that must go back to their slabs, which may
 * include this one, and returns how many. */
size_t cache_put(Cache *cache, const Slab *slab, Spare spare, Spare evicted[MOST_CACHED + 1]);

typedef enum { OWNER_AWAY /* it is the caller, or has ended */, OWNER_MAY_RUN } Owner;

/* Puts the blocks back into their slabs. Those of another arena stay if that is busy. */
void cache_empty(Cache *cache, Owner owner);

#endif
