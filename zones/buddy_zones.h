/* Zones: several allocators, each over memory of its own, used as one. Copy this file and
 * buddy_zones.c, beside the allocator's two. They need no libc.
 *
 * Each zone has a number. A request names the zones that may serve it, and tries them from the
 * lowest number up. Each zone that has no room counts a refusal (a failed allocation), and calls
 * its own callback.
 *
 * That callback may use the zones, and so may `grow`. It may add, remove and destroy any zone, its
 * own included. The request then tries the new zones too. If the callback keeps replacing the zone
 * of one number, the request tries only the first replacement. If a callback frees the very block
 * that is being resized, the resizing fails. Such a callback must make any later request through
 * the zones, and not directly to a zone's allocator.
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

/* Any of these may be NULL. Passing NULL for the options sets them all to NULL. */
typedef struct {
    /* Called around every call but buddy_zones_init. Give both or neither. Every callback except
     * `refused` runs with the lock held, so it may use the zones only if the lock is recursive. */
    void (*lock)(void *context);
    void (*unlock)(void *context);
    /* Called once when all of a request's zones refuse it, if the request also names a number that
     * has no zone. It returns a new allocator, or NULL. That allocator becomes zone `number`, and
     * the request is tried there. If buddy_zones_add would reject the allocator, it stays the
     * caller's, and the request fails. If it is only too small for the request, it stays as a zone.
     * While that zone is empty, no request that names it calls `grow` again. buddy_rounded_size
     * gives the size that a region needs. */
    BuddyAllocator *(*grow)(void *context, unsigned number, size_t alignment, size_t size);
    void *context; /* the first argument of all four functions */
    union {
        /* Called once for a request that has failed in all of its zones, after `grow` has had its
         * chance and the lock has been released. The status is BUDDY_REFUSED, or
         * BUDDY_BAD_ALIGNMENT for an alignment that is not a power of two. It is not called for
         * wrong pointers. */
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

/* The fields are private. They are declared here so that a program can make one without malloc. */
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

/* Starts with no zones. Returns BUDDY_BAD_OPTIONS if only one of `lock` and `unlock` is given, or
 * if a spare field is not 0. */
BuddyStatus buddy_zones_init(BuddyZones *zones, const BuddyZonesOptions *options);

/* Makes `allocator` zone `number`. The caller still owns it, and must not destroy it while it is a
 * zone. The failures are:
 *
 *     BUDDY_TOO_LARGE      the number is BUDDY_MAX_ZONES or more
 *     BUDDY_BAD_OPTIONS    the number is in use
 *     BUDDY_OFFSETS_ONLY   the allocator has BUDDY_ACCESS_OFFSETS
 *     BUDDY_BAD_RANGE      its region overlaps another zone's
 */
BuddyStatus buddy_zones_add(BuddyZones *zones, unsigned number, BuddyAllocator *allocator);

/* Takes out a zone, so that its allocator can be destroyed. Returns BUDDY_RANGE_NOT_FREE if the
 * zone has a live block, and BUDDY_BAD_RANGE if there is no such zone. */
BuddyStatus buddy_zones_remove(BuddyZones *zones, unsigned number);

/* These work like the calls in buddy_allocator.h, in the zones that `allowed` names. A block is
 * resized in its own zone if that zone is allowed and has room. Otherwise it moves to another
 * allowed zone. */
void *buddy_zones_alloc(BuddyZones *zones, BuddyZoneSet allowed, size_t size);
void *buddy_zones_aligned_alloc(BuddyZones *zones, BuddyZoneSet allowed, size_t alignment,
                                size_t size);
void *buddy_zones_realloc(BuddyZones *zones, BuddyZoneSet allowed, void *block, size_t size);
void *buddy_zones_aligned_realloc(BuddyZones *zones, BuddyZoneSet allowed, void *block,
                                  size_t alignment, size_t size);

/* These find the zone from the address, in five steps however many zones there are. A pointer that
 * lies in no zone is a BUDDY_FOREIGN_POINTER. Freeing one reports it to the callback of a zone next
 * to that address. */
BuddyStatus buddy_zones_free(BuddyZones *zones, void *block);
size_t buddy_zones_usable_size(const BuddyZones *zones, const void *block);

#ifdef __cplusplus
}
#endif
#endif
