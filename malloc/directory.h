/* The directory says what lies in each 64 KiB chunk of the address space. Any address can be looked
 * up, without a lock, so a wrong pointer is recognised without being followed. */
#ifndef MALLOC_DIRECTORY_H
#define MALLOC_DIRECTORY_H

#include "malloc/os.h"

#include <stdatomic.h>

enum { CHUNK_BITS = 16, CHUNK_SIZE = 1 << CHUNK_BITS, LEAF_CHUNKS = 1 << 16 };

/* Enough for the addresses that mmap gives unasked, which have at most 48 bits. */
#ifdef __x86_64__
enum { LEAVES = 1 << 15 }; /* 47 here, which halves what mlockall has to lock */
#else
enum { LEAVES = sizeof(void *) == 8 ? 1 << 16 : 1 };
#endif

/* 0 for nothing of ours. A slab's is positive, so that the fast path finds it with one test. The
 * rest are negated: the address of a Region plus IS_REGION, or what huge.c writes. */
typedef int64_t Listing;
enum { IS_REGION = 16 };

typedef struct {
    _Atomic Listing chunks[LEAF_CHUNKS];
} Leaf;

extern _Atomic(Leaf *) directory[LEAVES] HIDDEN;

static inline Listing directory_get(const void *address) {
    const size_t chunk = (uintptr_t)address / CHUNK_SIZE;
    if (RARELY(chunk / LEAF_CHUNKS >= LEAVES))
        return 0;
    Leaf *const leaf = atomic_load_explicit(&directory[chunk / LEAF_CHUNKS], memory_order_acquire);
    return RARELY(!leaf)
               ? 0
               : atomic_load_explicit(&leaf->chunks[chunk % LEAF_CHUNKS], memory_order_acquire);
}

/* Makes room to list a range. False if memory runs out. */
bool directory_prepare(const void *start, size_t size);

/* Lists each chunk that a prepared range touches. */
void directory_set(const void *start, size_t size, Listing listing);

/* For an address that is not known yet, and whose preparation must not fail: take a spare leaf
 * first, which may give NULL, and hand it back with the address. */
Leaf *directory_take_spare(void);
void directory_prepare_with(Leaf *spare, const void *address);

#endif
