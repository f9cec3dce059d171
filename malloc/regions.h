/* A region is one mapping, handed out in units by a buddy allocator with packed fit. It knows which
 * of its free units are idle, which means that they still have their pages. The caller holds the
 * lock of the region's arena. */
#ifndef MALLOC_REGIONS_H
#define MALLOC_REGIONS_H

#include "buddy_allocator.h"
#include "malloc/directory.h"

enum { HUGE_PAGE_SIZE = 2 << 20 };

/* The unit of a region for large blocks is a page, and of the others a chunk. A slab is dense if
 * its blocks are so short that a program is likely to use all its pages. */
typedef enum { FOR_DENSE_SLABS, FOR_OTHER_SLABS, FOR_LARGE_BLOCKS, PURPOSES } Purpose;

typedef struct Region {
    struct Region *next;
    size_t refused_size; /* nothing this large has room */
    struct Arena *arena;
    Purpose purpose;
    PageKind pages;
    unsigned shift; /* log2 of the unit */
    char *start;
    size_t size, alignment, mapped_size;
    size_t kept_size; /* `size`, less what region_shorten has unmapped */
    size_t used_bytes, idle_bytes;
    uint64_t *idle, *stale; /* a bit for each unit; a stale one was idle at the last purge too */
    BuddyAllocator buddy;
} Region;

static inline Listing region_listing(const Region *region) {
    return -(Listing)(uintptr_t)region - IS_REGION;
}

/* The region that holds `address`, unless a slab does. Otherwise NULL. Needs no lock. */
static inline Region *region_of(const void *address) {
    const Listing listed = -directory_get(address);
    return listed > 0 && listed & IS_REGION ? (Region *)(uintptr_t)(listed - IS_REGION) : NULL;
}

/* Size and alignment are whole chunks, and the alignment is at most a huge page. May give NULL. */
Region *region_map(Purpose purpose, size_t size, size_t alignment, PageKind pages);
void region_unmap(Region *region);

/* What a request got. All of the block after its first `dirty_bytes` is zeros. */
typedef struct {
    char *block; /* or NULL */
    size_t size, dirty_bytes;
} Grant;

Grant region_take(Region *region, size_t size, size_t alignment);

/* Of a live block, or 0 for any other address in the region. */
size_t region_size_of(const Region *region, const void *block);

void region_give(Region *region, void *block, size_t size);

/* Resizes a live block where it is. False if the memory after it is in use. */
bool region_resize(Region *region, void *block, size_t old_size, size_t size);

/* Unmaps the region's free end for good, if that has over `least` bytes and nothing is idle.
 * Returns the bytes that went. */
size_t region_shorten(Region *region, size_t least);

/* Gives back whole pages of the region, as os_purge does. */
bool region_punch(Region *region, void *start, size_t size);

typedef enum {
    STALE_UNITS,
    IDLE_UNITS,
    IDLE_PAGES /* as IDLE_UNITS, but no part of a huge page */
} Reach;

/* Gives those units' pages back to the system. The units that stay idle become stale. */
void region_purge(Region *region, Reach reach);

#endif
