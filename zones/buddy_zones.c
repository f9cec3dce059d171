#include "buddy_zones.h"

#include <stdbool.h>

#if __STDC_HOSTED__
#include <string.h>
#else
void *memcpy(void *to, const void *from, size_t size);
#endif

static void lock(const BuddyZones *zones) {
    if (zones->options.lock)
        zones->options.lock(zones->options.context);
}

static void unlock(const BuddyZones *zones) {
    if (zones->options.unlock)
        zones->options.unlock(zones->options.context);
}

/* ---- The zones in address order ---- */

/* Added to the number of a zone that could not serve the request for which it was made. */
enum { WAS_TOO_SMALL = 128 };

/* The last place whose zone starts at or before `address`, or else the first place. The search has
 * the same steps for any address, so that the processor has no branch to guess. */
static unsigned place_of(const BuddyZones *zones, uintptr_t address) {
    unsigned place = 0;
    for (unsigned step = BUDDY_MAX_ZONES / 2; step != 0; step /= 2)
        place += zones->starts[place + step] <= address ? step : 0;
    return place < zones->count ? place : 0;
}

/* The zone that holds `block`, if any does. Otherwise it is one whose allocator will say that the
 * pointer is foreign. There must be a zone. */
static unsigned zone_near(const BuddyZones *zones, const void *block) {
    return zones->numbers[place_of(zones, (uintptr_t)block)] % WAS_TOO_SMALL;
}

static void move_place(BuddyZones *zones, unsigned to, unsigned from) {
    zones->starts[to] = zones->starts[from];
    zones->numbers[to] = zones->numbers[from];
}

static bool has_zone(const BuddyZones *zones, unsigned number) {
    return number < BUDDY_MAX_ZONES && (zones->present & BUDDY_ZONE(number)) != 0;
}

/* Whether the region of `allocator` holds the first byte of the other's. Two regions overlap if
 * either does. An address below the region wraps round, to an offset beyond it. */
static bool holds_start_of(const BuddyAllocator *allocator, const BuddyAllocator *other) {
    const uintptr_t offset = (uintptr_t)buddy_region(other) - (uintptr_t)buddy_region(allocator);
    BuddyBlock block;
    return buddy_block_at(allocator, offset, &block) == BUDDY_OK;
}

static BuddyStatus add(BuddyZones *zones, unsigned number, BuddyAllocator *allocator) {
    if (number >= BUDDY_MAX_ZONES)
        return BUDDY_TOO_LARGE;
    if (has_zone(zones, number))
        return BUDDY_BAD_OPTIONS;
    const uintptr_t start = (uintptr_t)buddy_region(allocator);
    if (start == 0)
        return BUDDY_OFFSETS_ONLY;
    for (unsigned other = 0; other < BUDDY_MAX_ZONES; other++)
        if (has_zone(zones, other) && (holds_start_of(allocator, zones->allocators[other]) ||
                                       holds_start_of(zones->allocators[other], allocator)))
            return BUDDY_BAD_RANGE;

    unsigned place = zones->count++;
    for (; place > 0 && zones->starts[place - 1] > start; place--)
        move_place(zones, place, place - 1);
    zones->starts[place] = start;
    zones->numbers[place] = (unsigned char)number;
    zones->allocators[number] = allocator;
    zones->present |= BUDDY_ZONE(number);
    return BUDDY_OK;
}

static BuddyStatus take_out(BuddyZones *zones, unsigned number) {
    if (!has_zone(zones, number))
        return BUDDY_BAD_RANGE;
    if (buddy_usage(zones->allocators[number]).used_bytes != 0)
        return BUDDY_RANGE_NOT_FREE;
    unsigned place = place_of(zones, (uintptr_t)buddy_region(zones->allocators[number]));
    for (zones->count--; place < zones->count; place++)
        move_place(zones, place, place + 1);
    zones->starts[place] = UINTPTR_MAX;
    zones->present &= ~BUDDY_ZONE(number);
    return BUDDY_OK;
}

BuddyStatus buddy_zones_init(BuddyZones *zones, const BuddyZonesOptions *options) {
    const BuddyZonesOptions given = options ? *options : (BuddyZonesOptions){0};
    if (!given.lock != !given.unlock)
        return BUDDY_BAD_OPTIONS;
    for (size_t i = 0; i < sizeof given.spare / sizeof *given.spare; i++)
        if (given.spare[i] != 0)
            return BUDDY_BAD_OPTIONS;
    *zones = (BuddyZones){.options = given};
    for (unsigned place = 0; place < BUDDY_MAX_ZONES; place++)
        zones->starts[place] = UINTPTR_MAX;
    return BUDDY_OK;
}

BuddyStatus buddy_zones_add(BuddyZones *zones, unsigned number, BuddyAllocator *allocator) {
    lock(zones);
    const BuddyStatus status = add(zones, number, allocator);
    unlock(zones);
    return status;
}

BuddyStatus buddy_zones_remove(BuddyZones *zones, unsigned number) {
    lock(zones);
    const BuddyStatus status = take_out(zones, number);
    unlock(zones);
    return status;
}

/* ---- Requests ---- */

static void *ask(BuddyAllocator *allocator, size_t alignment, size_t size) {
    return alignment == 1 ? buddy_alloc(allocator, size)
                          : buddy_aligned_alloc(allocator, alignment, size);
}

/* Another such zone would be of no more use than that one, and would use up a number. */
static bool has_idle_misfit(const BuddyZones *zones, BuddyZoneSet allowed) {
    for (unsigned place = 0; place < zones->count; place++) {
        const unsigned number = zones->numbers[place] % WAS_TOO_SMALL;
        if (zones->numbers[place] >= WAS_TOO_SMALL && (allowed & BUDDY_ZONE(number)) != 0 &&
            buddy_usage(zones->allocators[number]).used_bytes == 0)
            return true;
    }
    return false;
}

static unsigned lowest_of(BuddyZoneSet set, unsigned from) {
    while ((set & BUDDY_ZONE(from)) == 0)
        from++;
    return from;
}

static void *ask_a_new_zone(BuddyZones *zones, BuddyZoneSet allowed, size_t alignment,
                            size_t size) {
    const BuddyZoneSet unused = allowed & ~zones->present;
    const bool is_possible = alignment != 0 && (alignment & (alignment - 1)) == 0;
    if (!zones->options.grow || unused == 0 || !is_possible || has_idle_misfit(zones, allowed))
        return NULL;
    const unsigned number = lowest_of(unused, 0);
    BuddyAllocator *const allocator =
        zones->options.grow(zones->options.context, number, alignment, size);
    if (!allocator || add(zones, number, allocator) != BUDDY_OK)
        return NULL;
    /* It is marked first, since the callback of a refusal may take it out again. */
    unsigned char *const marked =
        &zones->numbers[place_of(zones, (uintptr_t)buddy_region(allocator))];
    *marked |= WAS_TOO_SMALL;
    void *const block = ask(allocator, alignment, size);
    if (block)
        *marked = (unsigned char)number;
    return block;
}

/* The callback of each refusal may add and remove zones, so nothing is kept across one but the
 * numbers that have been asked. */
static void *allocate(BuddyZones *zones, BuddyZoneSet allowed, size_t alignment, size_t size) {
    BuddyZoneSet unasked = allowed;
    for (unsigned number = 0; (unasked & zones->present) != 0;) {
        const BuddyZoneSet before = zones->present;
        number = lowest_of(unasked & before, number);
        void *const block = ask(zones->allocators[number], alignment, size);
        if (block)
            return block;
        unasked &= ~BUDDY_ZONE(number);
        number = zones->present == before ? number : 0;
    }
    return ask_a_new_zone(zones, allowed, alignment, size);
}

static size_t usable_size(const BuddyZones *zones, const void *block) {
    return zones->count != 0 ? buddy_usable_size(zones->allocators[zone_near(zones, block)], block)
                             : 0;
}

static BuddyStatus release(BuddyZones *zones, void *block) {
    return zones->count != 0 ? buddy_free(zones->allocators[zone_near(zones, block)], block)
                             : BUDDY_FOREIGN_POINTER;
}

static void *reallocate(BuddyZones *zones, BuddyZoneSet allowed, void *block, size_t size) {
    const unsigned number = zone_near(zones, block);
    if (usable_size(zones, block) == 0) /* a wrong pointer, which this reports */
        return buddy_realloc(zones->allocators[number], block, size);
    void *moved =
        allowed & BUDDY_ZONE(number) ? buddy_realloc(zones->allocators[number], block, size) : NULL;
    if (moved)
        return moved;
    moved = allocate(zones, allowed & ~BUDDY_ZONE(number), 1, size);
    if (!moved)
        return NULL;
    /* A callback may have shrunk the block by now, or freed it, and its zone too. */
    const size_t usable = moved != block ? usable_size(zones, block) : 0;
    if (usable == 0) {
        release(zones, moved);
        return NULL;
    }
    memcpy(moved, block, size < usable ? size : usable);
    release(zones, block);
    return moved;
}

void *buddy_zones_aligned_alloc(BuddyZones *zones, BuddyZoneSet allowed, size_t alignment,
                                size_t size) {
    lock(zones);
    void *const block = allocate(zones, allowed, alignment, size);
    unlock(zones);
    return block;
}

void *buddy_zones_alloc(BuddyZones *zones, BuddyZoneSet allowed, size_t size) {
    return buddy_zones_aligned_alloc(zones, allowed, 1, size);
}

void *buddy_zones_realloc(BuddyZones *zones, BuddyZoneSet allowed, void *block, size_t size) {
    if (!block)
        return buddy_zones_alloc(zones, allowed, size);
    lock(zones);
    void *const moved = zones->count != 0 ? reallocate(zones, allowed, block, size) : NULL;
    unlock(zones);
    return moved;
}

BuddyStatus buddy_zones_free(BuddyZones *zones, void *block) {
    if (!block)
        return BUDDY_OK;
    lock(zones);
    const BuddyStatus status = release(zones, block);
    unlock(zones);
    return status;
}

size_t buddy_zones_usable_size(const BuddyZones *zones, const void *block) {
    lock(zones);
    const size_t size = usable_size(zones, block);
    unlock(zones);
    return size;
}
