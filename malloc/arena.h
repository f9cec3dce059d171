/* An arena is the regions of one thread, or of a few. It decides when to map another, and when idle
 * pages go back to the system. Other threads free into it too, so the caller holds its lock. */
#ifndef MALLOC_ARENA_H
#define MALLOC_ARENA_H

#include "malloc/classes.h"
#include "malloc/lock.h"
#include "malloc/regions.h"
#include "malloc/ring.h"

typedef struct Arena {
    Lock lock;
    size_t number;             /* below MOST_ARENAS */
    Region *regions[PURPOSES]; /* the oldest first, which is the order in which they are asked */
    size_t region_bytes[PURPOSES];
    size_t used_bytes, idle_bytes;
    bool has_worked;                    /* since arena_age_if_resting last looked */
    size_t regrettable_bytes[PURPOSES]; /* purged in this period, and not wanted since */
    size_t learned_bytes; /* such bytes that were wanted again: this many more may lie idle */
    size_t stuck_bytes;   /* left idle by the last purge: locked, or parts of huge pages */
    size_t block_bytes;   /* of the large blocks, and the small ones that are out of their slabs */
    Link *pools;          /* those of records.c that may have room */
    Link *slabs[CLASSES]; /* those of slabs.c that have a block available */
} Arena;

extern atomic_size_t arena_count HIDDEN; /* of those that were ever made; each starts as zeros */

/* Whether addresses are scarce: a limit was set when the process began, or a mapping has failed.
 * The first call asks the system, so the library's constructor makes one. Needs no lock. */
bool arena_is_limited(void);

/* The bytes that all arenas have ever taken without finding them idle. It wraps. Needs no lock. */
extern atomic_size_t arena_fresh_bytes HIDDEN;

/* An arena with no more idle bytes than this is purged only by a trim or a failing request. */
extern atomic_size_t arena_kept_bytes HIDDEN;

/* Sizes are at most LARGE_LIMIT, and alignments at most a huge page. */
Grant arena_take(Arena *arena, Purpose purpose, size_t size, size_t alignment);

/* Each is as in regions.h. The region may be gone afterwards. */
void arena_give(Region *region, void *block, size_t size);
bool arena_resize(Region *region, void *block, size_t old_size, size_t size);

/* The arena's thread is about to touch fresh pages, so idle ones would add to the peak. */
void arena_note_growth(Arena *arena, size_t size);

/* Ends a period of time, and purges what has lain idle since `reach` says. */
void arena_age(Arena *arena, Reach reach);

/* If the arena is mostly idle and has done nothing since the last call, its idle pages are paid for
 * out of `*budget`, or else purged. */
void arena_age_if_resting(Arena *arena, size_t *budget);

/* Purges all that is idle. False if that gave nothing back. */
bool arena_trim(Arena *arena);

/* After a trim: unmaps each region's free end, if that has over `least` bytes. */
void arena_shorten(Arena *arena, size_t least);

#endif
