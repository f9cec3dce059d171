#include "malloc/arena.h"

enum {
    LEAST_REGION = 512 << 10,
    MOST_REGION = 1 << 30,
    BUSY = 8 << 20,       /* of dense slabs, after which more of them get huge pages */
    ALLOWANCE = 32 << 20, /* of idle bytes, shared by all arenas */
    MOST_LEARNED = 1 << 30,
};

static atomic_size_t arena_count, kept_bytes;

void arena_add(void) {
    arena_count++;
}

void arena_set_kept(size_t size) {
    kept_bytes = size;
}

/* ---- Growing ---- */

/* Mapped addresses count against several limits, used or not. So an arena starts small and grows in
 * proportion, which also keeps its regions few. Very large blocks share one region's pages, if it
 * can hold any of them. Under a limit, a region leaves no room over for less than one more block. */
static size_t next_size(size_t mapped, size_t step) {
    const bool is_limited = os_limits_addresses();
    const size_t least = !is_limited && step > LARGE_LIMIT / 4 ? LARGE_LIMIT : LEAST_REGION;
    const size_t size = smaller(larger(mapped / (is_limited ? 8 : 2), least), MOST_REGION);
    return is_limited ? size - size % step : size;
}

/* It makes do with less if it must. Huge pages go only where they waste little. */
static Region *grow(const Arena *arena, Purpose purpose, size_t size, size_t alignment) {
    const size_t mapped = arena->region_bytes[purpose];
    for (size_t wanted = next_size(mapped, round_up(size, os_page_size()));; wanted /= 2) {
        const bool is_busy = purpose == FOR_DENSE_SLABS && mapped >= BUSY && wanted >= HUGE_PAGE_SIZE;
        const size_t boundary = is_busy ? HUGE_PAGE_SIZE : larger(alignment, CHUNK_SIZE);
        Region *const region = region_map(purpose, round_up(larger(wanted, size), boundary), boundary, is_busy ? HUGE_PAGES : SMALL_PAGES);
        if (region || wanted <= size)
            return region;
    }
}

static void note_taken(Arena *arena, size_t size, size_t were_idle) {
    const size_t regretted = smaller(size - were_idle, arena->regrettable_bytes);
    arena->used_bytes += size;
    arena->idle_bytes -= were_idle;
    arena->regrettable_bytes -= regretted;
    arena->learned_bytes = smaller(arena->learned_bytes + regretted, MOST_LEARNED);
}

static Grant take_from(Region *region, size_t size, size_t alignment) {
    const size_t idle_before = region->idle_bytes;
    const Grant grant = region_take(region, size, alignment);
    if (grant.block)
        note_taken(region->arena, grant.size, idle_before - region->idle_bytes);
    return grant;
}

Grant arena_take(Arena *arena, Purpose purpose, size_t size, size_t alignment) {
    Region **link = &arena->regions[purpose];
    for (; *link; link = &(*link)->next) {
        if (size >= (*link)->refused_size)
            continue;
        const Grant grant = take_from(*link, size, alignment);
        if (grant.block)
            return grant;
    }
    *link = grow(arena, purpose, size, alignment);
    if (!*link)
        return (Grant){0};
    (*link)->arena = arena;
    arena->region_bytes[purpose] += (*link)->size;
    return take_from(*link, size, alignment);
}

/* ---- Giving pages back ---- */

/* Also unmaps the regions that are left with nothing. Returns the bytes that were given back. */
static size_t purge(Arena *arena, Reach reach) {
    const size_t idle_before = arena->idle_bytes;
    arena->idle_bytes = 0;
    for (Purpose purpose = 0; purpose < PURPOSES; purpose++) {
        for (Region **link = &arena->regions[purpose], *region; (region = *link);) {
            const bool goes_whole = region->used_bytes == 0 && reach == IDLE_UNITS;
            if (!goes_whole)
                region_purge(region, reach);
            if (goes_whole || region->used_bytes + region->idle_bytes == 0) {
                *link = region->next;
                arena->region_bytes[purpose] -= region->size;
                region_unmap(region);
            } else {
                arena->idle_bytes += region->idle_bytes;
                link = &region->next;
            }
        }
    }
    if (reach == IDLE_UNITS)
        arena->locked_bytes = arena->idle_bytes;
    return idle_before - arena->idle_bytes;
}

/* Faulting a page in again is slow, so idle pages are kept, but not too many. A program that frees
 * much and wants it again at once has shown that it needs more of them. */
static void note_given(Arena *arena, size_t size) {
    arena->used_bytes -= size;
    arena->idle_bytes += size;
    const size_t own = arena->used_bytes / 2 + arena->learned_bytes + arena->locked_bytes;
    if (arena->idle_bytes > own && arena->idle_bytes > kept_bytes &&
        arena->idle_bytes - own > ALLOWANCE / arena_count)
        arena->regrettable_bytes += purge(arena, IDLE_UNITS);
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
        note_taken(region->arena, region->used_bytes - used_before,
                   idle_before - region->idle_bytes);
    else
        note_given(region->arena, used_before - region->used_bytes);
    return true;
}

void arena_age(Arena *arena, Reach reach) {
    const size_t purged = arena->idle_bytes > kept_bytes ? purge(arena, reach) : 0;
    arena->learned_bytes -= smaller(arena->learned_bytes, purged);
    arena->regrettable_bytes = 0;
}

bool arena_trim(Arena *arena) {
    arena->learned_bytes = arena->regrettable_bytes = 0;
    const bool released = purge(arena, IDLE_UNITS) != 0;
    /* The kernel would in time fill the holes again, to make huge pages of them. */
    for (Region *region = arena->regions[FOR_DENSE_SLABS]; region; region = region->next) {
        if (region->pages == HUGE_PAGES)
            os_prefer(region->start, region->size, SMALL_PAGES);
        region->pages = SMALL_PAGES;
    }
    return released;
}
