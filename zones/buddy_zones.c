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
    return zones->numbers[place_of(zones, (uintptr_t)block)];
}

static void move_place(BuddyZones *zones, unsigned to, unsigned from) {
    zones->starts[to] = zones->starts[from];
    zones->lasts[to] = zones->lasts[from];
    zones->numbers[to] = zones->numbers[from];
}

static bool has_zone(const BuddyZones *zones, unsigned number) {
    return number < BUDDY_MAX_ZONES && (zones->present & BUDDY_ZONE(number)) != 0;
}

static BuddyStatus add(BuddyZones *zones, unsigned number, BuddyAllocator *allocator) {
    if (number >= BUDDY_MAX_ZONES)
        return BUDDY_TOO_LARGE;
    if (has_zone(zones, number))
        return BUDDY_BAD_OPTIONS;
    const uintptr_t start = (uintptr_t)buddy_region(allocator);
    if (start == 0)
        return BUDDY_OFFSETS_ONLY;
    const uintptr_t last = start + (uintptr_t)(buddy_stats(allocator).region_size - 1);
    for (unsigned place = 0; place < zones->count; place++)
        if (start <= zones->lasts[place] && zones->starts[place] <= last)
            return BUDDY_BAD_RANGE;

    unsigned place = zones->count++;
    for (; place > 0 && zones->starts[place - 1] > start; place--)
        move_place(zones, place, place - 1);
    zones->starts[place] = start;
    zones->lasts[place] = last;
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

static void *ask_a_new_zone(BuddyZones *zones, BuddyZoneSet allowed, size_t alignment,
                            size_t size) {
    const BuddyZoneSet unused = allowed & ~zones->present;
    const bool is_possible = alignment != 0 && (alignment & (alignment - 1)) == 0;
    if (!zones->options.grow || unused == 0 || !is_possible)
        return NULL;
    unsigned number = 0;
    while ((unused & BUDDY_ZONE(number)) == 0)
        number++;
    BuddyAllocator *const allocator =
        zones->options.grow(zones->options.context, number, alignment, size);
    return allocator && add(zones, number, allocator) == BUDDY_OK ? ask(allocator, alignment, size)
                                                                  : NULL;
}

static void *allocate(BuddyZones *zones, BuddyZoneSet allowed, size_t alignment, size_t size) {
    unsigned number = 0;
    for (BuddyZoneSet left = allowed & zones->present; left != 0; left >>= 1, number++) {
        void *const block = left & 1 ? ask(zones->allocators[number], alignment, size) : NULL;
        if (block)
            return block;
    }
    return ask_a_new_zone(zones, allowed, alignment, size);
}

static void *reallocate(BuddyZones *zones, BuddyZoneSet allowed, void *block, size_t size) {
    const unsigned number = zone_near(zones, block);
    BuddyAllocator *const own = zones->allocators[number];
    const size_t usable = buddy_usable_size(own, block);
    if (usable == 0) /* a wrong pointer, which this reports */
        return buddy_realloc(own, block, size);
    void *moved = allowed & BUDDY_ZONE(number) ? buddy_realloc(own, block, size) : NULL;
    if (moved)
        return moved;
    moved = allocate(zones, allowed & ~BUDDY_ZONE(number), 1, size);
    if (moved) {
        memcpy(moved, block, size < usable ? size : usable);
        buddy_free(own, block);
    }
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
    const BuddyStatus status = zones->count != 0
                                   ? buddy_free(zones->allocators[zone_near(zones, block)], block)
                                   : BUDDY_FOREIGN_POINTER;
    unlock(zones);
    return status;
}

size_t buddy_zones_usable_size(const BuddyZones *zones, const void *block) {
    lock(zones);
    const size_t size = zones->count != 0
                            ? buddy_usable_size(zones->allocators[zone_near(zones, block)], block)
                            : 0;
    unlock(zones);
    return size;
}
