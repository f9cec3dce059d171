/* An arena is the regions of one thread. It decides when to map another, and when idle pages go
 * back to the system. Other threads free into it too, so the caller holds its lock. */
#ifndef MALLOC_ARENA_H
#define MALLOC_ARENA_H

#include "malloc/classes.h"
#include "malloc/lock.h"
#include "malloc/regions.h"
#include "malloc/ring.h"

enum { LARGE_LIMIT = 32 << 20 };

typedef struct Arena {
    Lock lock;
    Region *regions[PURPOSES]; /* the oldest first, which is the order in which they are asked */
    size_t region_bytes[PURPOSES];
    size_t used_bytes, idle_bytes;
    bool is_limited;                    /* in its addresses, when it last grew */
    size_t regrettable_bytes[PURPOSES]; /* purged in this period, and not wanted since */
    size_t learned_bytes; /* such bytes that were wanted again: this many more may lie idle */
    size_t locked_bytes;  /* idle, but the system would not take them */
    size_t block_bytes;   /* of the large blocks, and the small ones that are out of their slabs */
    Link *pools;          /* those of records.c that may have room */
    Link *slabs[CLASSES]; /* those of slabs.c that have a block available */
} Arena;

/* Counts a new arena, which starts as all zeros. */
void arena_add(void);

/* Sizes are at most LARGE_LIMIT, and alignments at most a huge page. */
Grant arena_take(Arena *arena, Purpose purpose, size_t size, size_t alignment);

/* Each is as in regions.h. The region may be gone afterwards. */
void arena_give(Region *region, void *block, size_t size);
bool arena_resize(Region *region, void *block, size_t old_size, size_t size);

/* Ends a period of time, and purges what has lain idle since `reach` says. */
void arena_age(Arena *arena, Reach reach);

/* Purges all that is idle. False if that gave nothing back. */
bool arena_trim(Arena *arena);

/* From now on, only a trim purges an arena that has no more than `size` idle bytes. Needs no lock.
 */
void arena_set_kept(size_t size);

#endif
