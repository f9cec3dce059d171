/* Small blocks. A slab is a few chunks, cut into blocks of one size class. All that is known about
 * them is in the slab's record, so nothing that a program writes into a block can mislead us, and a
 * free block needs no pages. */
#ifndef MALLOC_SLABS_H
#define MALLOC_SLABS_H

#include "malloc/arena.h"

/* One byte for each block, which any thread can write without a lock. */
typedef _Atomic unsigned char State;
enum { STATE_FREED, STATE_ZEROS /* free, and never used */, STATE_LIVE };

enum {
    SLAB_IN_USE,  /* a block has come back in this period */
    SLAB_STALE,   /* none has */
    SLAB_TRIMMED, /* its available blocks have no whole page */
};

typedef struct Slab {
    Link link; /* in its class's ring, while it has a block available */
    Region *region;
    Arena *arena;
    char *start;
    uint32_t inverse; /* 2^32 / block_size rounded up, to divide by multiplying */
    uint32_t block_size;
    uint32_t size_class;
    uint16_t count;
    _Atomic uint16_t available_count;
    uint64_t *available; /* a bit for each block that is neither live nor in a thread's cache */
    unsigned char age;
    State states[]; /* and one more for the slab's unused end, which is never live */
} Slab;

/* A free block that is out of its slab. */
typedef struct {
    void *block;
    State *state;
} Spare;

/* A slab's listing holds its class too, which `free` then has one load sooner. The inline functions
 * need no lock. */
enum { CLASS_BITS = 8 };

static inline Listing slab_listing(const Slab *slab) {
    return (Listing)(uintptr_t)slab << CLASS_BITS | slab->size_class;
}

static inline Slab *slab_listed(Listing positive) {
    return (Slab *)(uintptr_t)(positive >> CLASS_BITS);
}

static inline size_t class_listed(Listing positive) {
    return (uint8_t)positive;
}

/* The slab that holds `address`, or NULL. */
static inline Slab *slab_of(const void *address) {
    const Listing listing = directory_get(address);
    return listing > 0 ? slab_listed(listing) : NULL;
}

/* The state of the block that starts at an address in the slab. NULL if none starts there. */
static inline State *slab_state(Slab *slab, const void *address) {
    const uint64_t offset = (uintptr_t)address - (uintptr_t)slab->start;
    const uint64_t index = offset * slab->inverse >> 32;
    return RARELY(index * slab->block_size != offset) ? NULL : &slab->states[index];
}

/* Without the lock, it may be out of date. */
static inline size_t slab_available(const Slab *slab) {
    return atomic_load_explicit(&slab->available_count, memory_order_relaxed);
}

static inline unsigned char state_read(const State *state) {
    return atomic_load_explicit(state, memory_order_relaxed);
}

static inline void state_write(State *state, unsigned char value) {
    atomic_store_explicit(state, value, memory_order_relaxed);
}

/* Writes up to `most` spares and returns how many, or 0 if memory runs out. The caller holds
 * the arena's lock. */
size_t slabs_take(Arena *arena, size_t size_class, Spare *spares, size_t most);

/* For a caller who holds one arena's lock, and so must not wait for another. Puts spares back until
 * one belongs to an arena that is busy, and returns how many. */
size_t slabs_put(Arena *locked, const Spare *spares, size_t count);

/* Puts spares back into their slabs, whosever those are. The caller holds no lock. */
void slabs_return(const Spare *spares, size_t count);

/* Gives back the pages that hold only available blocks, as region_purge does for whole units. False
 * if there were none. The caller holds the arena's lock. */
bool slabs_purge(Arena *arena, Reach reach);

#endif
