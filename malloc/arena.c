#include "malloc/arena.h"

#include <string.h>

atomic_size_t arena_count, arena_fresh_bytes, arena_kept_bytes;
static _Atomic enum { UNKNOWN, AMPLE, SCARCE } addresses;

bool arena_is_limited(void) {
    if (RARELY(addresses == UNKNOWN))
        addresses = os_limits_addresses() ? SCARCE : AMPLE;
    return addresses == SCARCE;
}

/* ---- Giving pages back ---- */

/* Also unmaps the regions that are left with nothing. Returns the bytes that were given back. */
static size_t purge_regions(Arena *arena, Purpose purpose, Reach reach) {
    size_t purged = 0;
    for (Region **link = &arena->regions[purpose], *region; (region = *link);) {
        const bool goes_whole = region->used_bytes == 0 && reach != STALE_UNITS;
        purged += region->idle_bytes;
        if (!goes_whole)
            region_purge(region, reach);
        if (goes_whole || region->used_bytes + region->idle_bytes == 0) {
            *link = region->next;
            arena->region_bytes[purpose] -= region->kept_size;
            region_unmap(region);
        } else {
            purged -= region->idle_bytes;
            link = &region->next;
        }
    }
    arena->idle_bytes -= purged;
    return purged;
}

static size_t purge(Arena *arena, Reach reach) {
    size_t purged = 0;
    for (Purpose purpose = 0; purpose < PURPOSES; purpose++) {
        const size_t bytes = purge_regions(arena, purpose, reach);
        arena->regrettable_bytes[purpose] += bytes;
        purged += bytes;
    }
    if (reach != STALE_UNITS)
        arena->stuck_bytes = arena->idle_bytes;
    return purged;
}

/* Faulting a page in again is slow, so idle pages are kept, but not too many. A program that wants
 * back what was just purged has shown that it needs more of them. */
static void limit_idle(Arena *arena, size_t allowance) {
    if (arena->idle_bytes <= larger(allowance + arena->stuck_bytes, arena_kept_bytes))
        return;
    purge(arena, IDLE_PAGES);
    if (arena->idle_bytes > allowance / 2 + (size_t)2 * HUGE_PAGE_SIZE)
        purge(arena, IDLE_UNITS); /* which costs those regions their huge pages */
}

static void note_given(Arena *arena, size_t size) {
    arena->used_bytes -= size;
    arena->idle_bytes += size;
    arena->has_worked = true;
    limit_idle(arena, arena->used_bytes / IDLE_SHARE + ALLOWANCE / larger(arena_count, 1) +
                          arena->learned_bytes);
}

void arena_note_growth(Arena *arena, size_t size) {
    arena_fresh_bytes += size;
    limit_idle(arena, LEAST_ALLOWANCE + arena->used_bytes / GROWING_IDLE_SHARE +
                          arena->learned_bytes / GROWING_LEARNED_SHARE);
}

static void note_taken(const Region *region, size_t size, size_t were_idle) {
    Arena *const arena = region->arena;
    const size_t regretted = smaller(size - were_idle, arena->regrettable_bytes[region->purpose]);
    arena->used_bytes += size;
    arena->idle_bytes -= were_idle;
    arena->regrettable_bytes[region->purpose] -= regretted;
    arena->learned_bytes = smaller(arena->learned_bytes + regretted, MOST_LEARNED);
    arena->has_worked = true;
    if (size != were_idle)
        arena_note_growth(arena, size - were_idle);
}

void arena_age(Arena *arena, Reach reach) {
    const size_t purged = arena->idle_bytes > arena_kept_bytes ? purge(arena, reach) : 0;
    arena->learned_bytes -= smaller(arena->learned_bytes, purged);
    memset(arena->regrettable_bytes, 0, sizeof arena->regrettable_bytes);
}

/* A thread that uses much of its arena may only be waiting for a processor, in the middle of a job.
 */
void arena_age_if_resting(Arena *arena, size_t *budget) {
    if (!arena->has_worked && arena->used_bytes < arena->idle_bytes / RESTING_SHARE) {
        if (arena->idle_bytes > larger(*budget, arena_kept_bytes))
            purge(arena, IDLE_UNITS);
        *budget -= smaller(*budget, arena->idle_bytes);
    }
    arena->has_worked = false;
}

bool arena_trim(Arena *arena) {
    const bool released = purge(arena, IDLE_UNITS) != 0;
    arena->learned_bytes = 0;
    memset(arena->regrettable_bytes, 0, sizeof arena->regrettable_bytes);
    return released;
}

void arena_shorten(Arena *arena, size_t least) {
    for (Purpose purpose = 0; purpose < PURPOSES; purpose++)
        for (Region *region = arena->regions[purpose]; region; region = region->next)
            arena->region_bytes[purpose] -= region_shorten(region, least);
}

/* ---- Taking and giving ---- */

/* Mapped addresses count against several limits, used or not. So an arena starts small and grows in
 * proportion, which also keeps its regions few. A region holds a whole number of the blocks that it
 * is made for, except that very large ones share the pages of a region that can hold any of them.
 */
static size_t next_size(const Arena *arena, Purpose purpose, size_t step) {
    const size_t share =
        arena->region_bytes[purpose] / (arena_is_limited() ? SCARCE_GROWTH_SHARE : GROWTH_SHARE);
    const size_t size = smaller(larger(share, LEAST_REGION), MOST_REGION);
    return larger(size - size % step,
                  !arena_is_limited() && step > LARGE_LIMIT / 4 ? LARGE_LIMIT : 0);
}

/* It makes do with less if it must. Huge pages go only where they waste little. */
static Region *grow(Arena *arena, Purpose purpose, size_t size, size_t alignment) {
    const size_t mapped = arena->region_bytes[purpose];
    for (size_t wanted = next_size(arena, purpose, round_up(size, os_page_size()));; wanted /= 2) {
        const bool is_busy =
            purpose == FOR_DENSE_SLABS && mapped >= HUGE_PAGES_AFTER && wanted >= HUGE_PAGE_SIZE;
        const size_t boundary = is_busy ? HUGE_PAGE_SIZE : larger(alignment, CHUNK_SIZE);
        Region *const region = region_map(purpose, round_up(larger(wanted, size), boundary),
                                          boundary, is_busy ? HUGE_PAGES : USUAL_PAGES);
        if (!region)
            addresses = SCARCE;
        if (region || wanted <= size)
            return region;
    }
}

/* Asks `region` and those after it. */
static Grant take_from(Region *region, size_t size, size_t alignment) {
    for (; region; region = region->next) {
        if (size >= region->refused_size)
            continue;
        const size_t idle_before = region->idle_bytes;
        const Grant grant = region_take(region, size, alignment);
        if (grant.block) {
            note_taken(region, grant.size, idle_before - region->idle_bytes);
            return grant;
        }
    }
    return (Grant){0};
}

static void add_region(Arena *arena, Region *region) {
    Region **link = &arena->regions[region->purpose];
    while (*link)
        link = &(*link)->next;
    *link = region;
    region->arena = arena;
    arena->region_bytes[region->purpose] += region->size;
}

/* If no more can be mapped, whole chunks of any region will do for a slab. */
Grant arena_take(Arena *arena, Purpose purpose, size_t size, size_t alignment) {
    Grant grant = take_from(arena->regions[purpose], size, alignment);
    Region *const region = grant.block ? NULL : grow(arena, purpose, size, alignment);
    if (region) {
        add_region(arena, region);
        return take_from(region, size, alignment);
    }
    for (Purpose other = 0; other < PURPOSES && !grant.block && purpose != FOR_LARGE_BLOCKS;
         other++)
        grant = take_from(arena->regions[other], size, CHUNK_SIZE);
    return grant;
}

void arena_give(Region *region, void *block, size_t size) {
    region_give(region, block, size);
    note_given(region->arena, size);
}

bool arena_resize(Region *region, void *block, size_t old_size, size_t size) {
    const size_t used_before = region->used_bytes;
    const size_t idle_before = region->idle_bytes;
    if (!region_resize(region, block, old_size, size))
        return false;
    if (region->used_bytes >= used_before)
        note_taken(region, region->used_bytes - used_before, idle_before - region->idle_bytes);
    else
        note_given(region->arena, used_before - region->used_bytes);
    return true;
}
