/* Zones: several allocators, each over memory of its own, used as one. Copy this file and
 * buddy_zones.c, beside the allocator's two. They need no libc.
 *
 * Each zone has a number. A request names the zones that may serve it, and tries them from the
 * lowest number up. Each one that refuses counts a refusal, and tells its own callback.
 *
 * That callback may use the zones, and so may `grow`. It may add, remove and destroy any zone, its
 * own included. The request then tries the new zones too, but only one replacement for each number.
 * If a callback frees the very block that is being resized, the resizing fails. Such a callback
 * must make any later request through the zones, and not directly to a zone's allocator.
 */
#ifndef BUDDY_ZONES_H
#define BUDDY_ZONES_H

#include "buddy_allocator.h"

#ifdef __cplusplus
extern "C" {
#endif

#define BUDDY_MAX_ZONES 32

/* One bit for each zone: BUDDY_ZONE(0) | BUDDY_ZONE(2), for example. */
typedef uint32_t BuddyZoneSet;
#define BUDDY_ZONE(number) ((BuddyZoneSet)1 << (number))
#define BUDDY_ANY_ZONE UINT32_MAX

/* Any of these may be NULL, and so may a pointer to them all. */
typedef struct {
    /* Called around every call but buddy_zones_init. Give both or neither. The lock need not be
     * recursive, but then no callback but `refused` may use the zones: the others run while it is
     * held. */
    void (*lock)(void *context);
    void (*unlock)(void *context);
    /* Called once when all of a request's zones refuse it, if its set has an unused number. It may
     * return a new allocator, which becomes zone `number` and gets the request, or else NULL. One
     * that buddy_zones_add would refuse is left alone, and the request fails. One that is too small
     * for the request stays, and while it is empty, no request that names it calls this again.
     * buddy_rounded_size gives the size that a region needs. */
    BuddyAllocator *(*grow)(void *context, unsigned number, size_t alignment, size_t size);
    void *context; /* the first argument of all four functions */
    union {
        /* Called once for a request that has failed in all of its zones, after `grow` has had its
         * chance and the lock has been released. The status is BUDDY_REFUSED, or
         * BUDDY_BAD_ALIGNMENT for an alignment that is no power of two. It does not hear of wrong
         * pointers. */
        BuddyCallback *refused;
        size_t refused_word_; /* private: it keeps the struct's layout on every target */
    };
    size_t spare[3]; /* must be 0: room for later options */
} BuddyZonesOptions;

/* Private: how a request learns what its callbacks did. A callback may leave by longjmp or by an
 * exception, so nothing here points into the stack. */
typedef struct {
    BuddyZoneSet added;  /* the zones that were added since a request last cleared this */
    const void *resized; /* the block that is being resized; NULL once its address is reused */
    size_t blocks_given; /* a count, which may wrap */
} BuddyZonesWatch_;

/* Declared here only so that it needs no heap: the fields are private. */
typedef struct {
    BuddyZonesOptions options;
    BuddyAllocator *allocators[BUDDY_MAX_ZONES]; /* by number */
    BuddyZoneSet present;
    /* The zones in address order. The unused places at the end start at UINTPTR_MAX. */
    uintptr_t starts[BUDDY_MAX_ZONES];
    union {
        BuddyZonesWatch_ watch;
        uintptr_t room[BUDDY_MAX_ZONES]; /* keeps the size of the struct on every target */
    };
    unsigned char numbers[BUDDY_MAX_ZONES];
    unsigned count;
} BuddyZones;

/* Starts with no zones. BUDDY_BAD_OPTIONS for half a lock, or a spare field that is not 0. */
BuddyStatus buddy_zones_init(BuddyZones *zones, const BuddyZonesOptions *options);

/* The allocator stays the caller's, and must outlive its zone. The failures are:
 *
 *     BUDDY_TOO_LARGE      the number is BUDDY_MAX_ZONES or more
 *     BUDDY_BAD_OPTIONS    the number is in use
 *     BUDDY_OFFSETS_ONLY   the allocator has no pointers
 *     BUDDY_BAD_RANGE      its region overlaps another zone's
 */
BuddyStatus buddy_zones_add(BuddyZones *zones, unsigned number, BuddyAllocator *allocator);

/* Takes out a zone that has no live block; BUDDY_RANGE_NOT_FREE if it has one, and BUDDY_BAD_RANGE
 * if there is no such zone. Its allocator can then be destroyed. */
BuddyStatus buddy_zones_remove(BuddyZones *zones, unsigned number);

/* These are as in buddy_allocator.h. A block is resized in its own zone if `allowed` has that and
 * it has room, and otherwise moves to one that `allowed` has. */
void *buddy_zones_alloc(BuddyZones *zones, BuddyZoneSet allowed, size_t size);
void *buddy_zones_aligned_alloc(BuddyZones *zones, BuddyZoneSet allowed, size_t alignment,
                                size_t size);
void *buddy_zones_realloc(BuddyZones *zones, BuddyZoneSet allowed, void *block, size_t size);
void *buddy_zones_aligned_realloc(BuddyZones *zones, BuddyZoneSet allowed, void *block,
                                  size_t alignment, size_t size);

/* These find the zone from the address, in five steps however many zones there are. A pointer into
 * no zone is BUDDY_FOREIGN_POINTER, and the callback of a zone next to it hears that. */
BuddyStatus buddy_zones_free(BuddyZones *zones, void *block);
size_t buddy_zones_usable_size(const BuddyZones *zones, const void *block);

#ifdef __cplusplus
}
#endif
#endif
