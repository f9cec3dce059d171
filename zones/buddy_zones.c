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
    zones->watch.added |= BUDDY_ZONE(number);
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

/* Any callback may add and remove zones, so a request keeps nothing across one but numbers. */
typedef struct {
    size_t alignment;
    size_t size;
    BuddyZoneSet allowed;
    BuddyZoneSet unasked;
    /* The numbers that have had their second turn. Without this limit, a callback that always
     * replaces its zone with one as small would keep the request going for ever. */
    BuddyZoneSet replaced;
} Request;

static bool is_power_of_two(size_t number) {
    return number != 0 && (number & (number - 1)) == 0;
}

/* This and after_callback go around whatever may run a callback. This request may itself come from
 * a callback, so the zones that were added before it are put back for the outer request to see. */
static BuddyZoneSet before_callback(BuddyZones *zones) {
    const BuddyZoneSet added_earlier = zones->watch.added;
    zones->watch.added = 0;
    return added_earlier;
}

static void after_callback(BuddyZones *zones, Request *request, BuddyZoneSet added_earlier) {
    const BuddyZoneSet asked = request->allowed & ~request->unasked;
    const BuddyZoneSet replaced = zones->watch.added & asked & ~request->replaced;
    request->unasked |= replaced;
    request->replaced |= replaced;
    zones->watch.added |= added_earlier;
}

static inline void *ask(BuddyZones *zones, Request *request, unsigned number) {
    BuddyAllocator *const allocator = zones->allocators[number];
    request->unasked &= ~BUDDY_ZONE(number);
    const BuddyZoneSet added_earlier = before_callback(zones);
    void *const block = request->alignment == 1
                            ? buddy_alloc(allocator, request->size)
                            : buddy_aligned_alloc(allocator, request->alignment, request->size);
    after_callback(zones, request, added_earlier);
    return block;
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

static void *ask_a_new_zone(BuddyZones *zones, Request *request) {
    const BuddyZoneSet unused = request->allowed & ~zones->present;
    if (!zones->options.grow || unused == 0 || !is_power_of_two(request->alignment) ||
        has_idle_misfit(zones, request->allowed))
        return NULL;
    const unsigned number = lowest_of(unused, 0);
    const BuddyZoneSet added_earlier = before_callback(zones);
    BuddyAllocator *const allocator =
        zones->options.grow(zones->options.context, number, request->alignment, request->size);
    after_callback(zones, request, added_earlier);
    if (!allocator || add(zones, number, allocator) != BUDDY_OK)
        return NULL;
    /* It is marked first, since the callback of a refusal may take it out again. */
    unsigned char *const marked =
        &zones->numbers[place_of(zones, (uintptr_t)buddy_region(allocator))];
    *marked |= WAS_TOO_SMALL;
    void *const block = ask(zones, request, number);
    if (block)
        *marked = (unsigned char)number;
    return block;
}

static inline void *ask_each_zone(BuddyZones *zones, Request *request) {
    unsigned number = 0;
    for (BuddyZoneSet waiting; (waiting = request->unasked & zones->present) != 0;) {
        const bool has_lower_zone = (waiting & (BUDDY_ZONE(number) - 1)) != 0; /* a new one */
        number = lowest_of(waiting, has_lower_zone ? 0 : number);
        void *const block = ask(zones, request, number);
        if (block)
            return block;
    }
    return NULL;
}

static inline void *allocate(BuddyZones *zones, BuddyZoneSet allowed, size_t alignment,
                             size_t size) {
    Request request = {
        .alignment = alignment, .size = size, .allowed = allowed, .unasked = allowed};
    void *block = ask_each_zone(zones, &request);
    if (!block)
        block = ask_a_new_zone(zones, &request);
    /* `grow`, or the callback of its zone, may have added still more zones. */
    return block ? block : ask_each_zone(zones, &request);
}

/* If this is the address of the block that is being resized, a callback has freed that block. */
static void note_given(BuddyZones *zones, const void *block) {
    if (!block)
        return;
    zones->watch.blocks_given++;
    if (block == zones->watch.resized)
        zones->watch.resized = NULL;
}

static size_t usable_size(const BuddyZones *zones, const void *block) {
    return zones->count != 0 ? buddy_usable_size(zones->allocators[zone_near(zones, block)], block)
                             : 0;
}

static BuddyStatus release(BuddyZones *zones, void *block) {
    return zones->count != 0 ? buddy_free(zones->allocators[zone_near(zones, block)], block)
                             : BUDDY_FOREIGN_POINTER;
}

/* Only one block is watched at a time. So if a callback resizes a second block, and a callback of
 * that one allocates, nobody knows whether the first block's address was reused. The first resizing
 * then fails, which is safe. Returns whether the address of `block` was reused. */
static bool stop_watching(BuddyZones *zones, const void *block, const BuddyZonesWatch_ *outer) {
    const bool is_reused = zones->watch.resized != block;
    zones->watch.resized = zones->watch.blocks_given == outer->blocks_given ? outer->resized : NULL;
    return is_reused;
}

static void *resize_in(BuddyAllocator *allocator, void *block, size_t alignment, size_t size) {
    return alignment == 1 ? buddy_realloc(allocator, block, size)
                          : buddy_aligned_realloc(allocator, block, alignment, size);
}

/* A callback may have shrunk `block` by now, or freed it, and its zone too. */
static void *move(BuddyZones *zones, void *block, void *moved, size_t size, bool is_reused) {
    const size_t usable = is_reused || moved == block ? 0 : usable_size(zones, block);
    if (usable == 0) {
        release(zones, moved);
        return NULL;
    }
    memcpy(moved, block, size < usable ? size : usable);
    release(zones, block);
    return moved;
}

/* `*is_refused` tells a lack of room from the other causes of NULL. */
static void *reallocate(BuddyZones *zones, BuddyZoneSet allowed, void *block, size_t alignment,
                        size_t size, bool *is_refused) {
    const unsigned number = zone_near(zones, block);
    BuddyAllocator *const allocator = zones->allocators[number];
    if (usable_size(zones, block) == 0) /* a wrong pointer, which this reports */
        return buddy_realloc(allocator, block, size);
    const BuddyZonesWatch_ outer = zones->watch;
    zones->watch.resized = block;
    void *const resized =
        allowed & BUDDY_ZONE(number) ? resize_in(allocator, block, alignment, size) : NULL;
    void *const moved =
        resized ? NULL : allocate(zones, allowed & ~BUDDY_ZONE(number), alignment, size);
    const bool is_reused = stop_watching(zones, block, &outer);
    *is_refused = !resized && !moved;
    return moved ? move(zones, block, moved, size, is_reused) : resized;
}

/* The lock is no longer held, so this callback can use the zones whatever kind of lock it is. */
static void report_refusal(const BuddyZones *zones, size_t alignment, size_t size) {
    const BuddyStatus status = is_power_of_two(alignment) ? BUDDY_REFUSED : BUDDY_BAD_ALIGNMENT;
    const BuddyEvent event = {status, size, BUDDY_NO_OFFSET, NULL};
    if (zones->options.refused)
        zones->options.refused(zones->options.context, &event);
}

void *buddy_zones_aligned_alloc(BuddyZones *zones, BuddyZoneSet allowed, size_t alignment,
                                size_t size) {
    lock(zones);
    void *const block = allocate(zones, allowed, alignment, size);
    note_given(zones, block);
    unlock(zones);
    if (!block)
        report_refusal(zones, alignment, size);
    return block;
}

void *buddy_zones_alloc(BuddyZones *zones, BuddyZoneSet allowed, size_t size) {
    return buddy_zones_aligned_alloc(zones, allowed, 1, size);
}

void *buddy_zones_aligned_realloc(BuddyZones *zones, BuddyZoneSet allowed, void *block,
                                  size_t alignment, size_t size) {
    if (!block)
        return buddy_zones_aligned_alloc(zones, allowed, alignment, size);
    bool is_refused = false;
    lock(zones);
    void *const resized =
        zones->count != 0 ? reallocate(zones, allowed, block, alignment, size, &is_refused) : NULL;
    if (resized != block)
        note_given(zones, resized);
    unlock(zones);
    if (is_refused)
        report_refusal(zones, alignment, size);
    return resized;
}

void *buddy_zones_realloc(BuddyZones *zones, BuddyZoneSet allowed, void *block, size_t size) {
    return buddy_zones_aligned_realloc(zones, allowed, block, 1, size);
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
