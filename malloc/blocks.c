#include "malloc/blocks.h"

#include "malloc/huge.h"
#include "malloc/threads.h"
#include "malloc/upkeep.h"

#include <string.h>

/* ---- Allocating ---- */

/* Slabs start on chunks, and a multiple of the alignment has a class that is one too. */
static Grant take_small(Cache *cache, size_t size, size_t alignment) {
    const Spare spare = cache_take(cache, class_of(round_up(size, alignment)));
    if (!spare.block)
        return (Grant){0};
    const bool is_zeros = state_read(spare.state) == STATE_ZEROS;
    state_write(spare.state, STATE_LIVE);
    return (Grant){spare.block, size, is_zeros ? 0 : size};
}

static Grant take_large(Arena *arena, size_t size, size_t alignment) {
    const Grant grant = arena_take(arena, FOR_LARGE_BLOCKS, size, alignment);
    arena->block_bytes += grant.size;
    return grant;
}

/* Returns the block, which may be NULL. */
static void *note_huge(void *block, size_t growth) {
    Cache *const cache = block && growth != 0 ? threads_lock_cache() : NULL;
    if (cache) {
        arena_note_growth(cache->arena, growth);
        lock_release(&cache->arena->lock);
    }
    return block;
}

/* Reading a page that was never written takes no memory, but clearing it would. */
static void clear(char *block, size_t size) {
    enum { STEP = 4096 };
    for (size_t done = 0; done < size; done += STEP) {
        char *const part = block + done;
        const size_t length = smaller(size - done, STEP);
        if (part[0] != 0 || memcmp(part, part + 1, length - 1) != 0)
            memset(part, 0, length);
    }
}

static void *try_alloc(size_t size, size_t alignment, Contents contents) {
    if (size > LARGE_LIMIT || alignment > HUGE_PAGE_SIZE)
        return note_huge(huge_alloc(size, alignment), size);
    Cache *const cache = threads_lock_cache();
    if (!cache)
        return NULL;
    /* Under a limit, whole pages waste fewer addresses than the longest classes do. */
    const bool is_small =
        size <= (arena_is_limited() ? CHUNK_SIZE : SMALL_LIMIT) && alignment <= CHUNK_SIZE;
    const Grant grant =
        is_small ? take_small(cache, size, alignment) : take_large(cache->arena, size, alignment);
    lock_release(&cache->arena->lock);
    if (contents == ZEROED)
        clear(grant.block, smaller(size, grant.dirty_bytes));
    return grant.block;
}

void *blocks_alloc(size_t size, size_t alignment, Contents contents) {
    if (size > PTRDIFF_MAX)
        return NULL;
    size += size == 0;
    upkeep_if_due();
    void *block = try_alloc(size, alignment, contents);
    if (!block) {
        upkeep_make_room(size);
        block = try_alloc(size, alignment, contents);
    }
    /* What is left of the address space may be too little for a region, yet enough for this. */
    return block ? block : huge_alloc(size, alignment);
}

/* ---- Freeing ---- */

static State *live_state(Slab *slab, const void *block, const char *call) {
    State *const state = slab_state(slab, block);
    if (!state || state == &slab->states[slab->count])
        os_die(call, "invalid pointer");
    if (state_read(state) != STATE_LIVE)
        os_die(call, "double free");
    return state;
}

static void free_small(Slab *slab, void *block, const char *call) {
    Spare evicted[MOST_CACHED + 1];
    evicted[0] = (Spare){block, live_state(slab, block, call)};
    size_t count = 1;
    state_write(evicted[0].state, STATE_FREED);
    Cache *const cache = slab->block_size <= CACHED_LIMIT ? threads_lock_cache() : NULL;
    if (cache) {
        count = cache_put(cache, slab, evicted[0], evicted);
        lock_release(&cache->arena->lock);
    }
    slabs_return(evicted, count);
}

/* The region of a large block, or NULL for a huge one. */
static Region *large_region(const void *block, const char *call) {
    Region *const region = region_of(block);
    if (region && region->purpose != FOR_LARGE_BLOCKS)
        os_die(call, "double free or invalid pointer");
    return region;
}

/* This comes after the lock is released, since the program's handler for the abort may allocate. */
static size_t live_size(size_t size, const char *call) {
    if (size == 0)
        os_die(call, "double free or invalid pointer");
    return size;
}

/* An arena that was lost in a fork takes nothing back. Its live blocks' sizes can still be read. */
static void free_large(Region *region, void *block, const char *call) {
    Arena *const arena = region->arena;
    const bool is_locked = lock_take(&arena->lock);
    const size_t size = region_size_of(region, block);
    if (is_locked && size != 0) {
        arena->block_bytes -= size;
        arena_give(region, block, size);
    }
    if (is_locked)
        lock_release(&arena->lock);
    live_size(size, call);
}

void blocks_free(void *block, const char *call) {
    upkeep_if_due();
    Slab *const slab = slab_of(block);
    Region *const region = slab ? NULL : large_region(block, call);
    if (slab)
        free_small(slab, block, call);
    else if (region)
        free_large(region, block, call);
    else
        huge_free(block, call);
}

size_t blocks_size(const void *block, const char *call) {
    Slab *const slab = slab_of(block);
    if (slab) {
        live_state(slab, block, call);
        return slab->block_size;
    }
    const Region *const region = large_region(block, call);
    if (!region)
        return huge_size(block, call);
    const bool is_locked = lock_take(&region->arena->lock);
    const size_t size = region_size_of(region, block);
    if (is_locked)
        lock_release(&region->arena->lock);
    return live_size(size, call);
}

/* ---- Resizing ---- */

static bool resize_large(Region *region, void *block, size_t usable, size_t size) {
    Arena *const arena = region->arena;
    if (!lock_take(&arena->lock))
        return false;
    const bool is_done = arena_resize(region, block, usable, size);
    arena->block_bytes += region_size_of(region, block) - usable;
    lock_release(&arena->lock);
    return is_done;
}

/* A block that changes its kind is copied. So a huge one that shrinks gives up its mapping, of
 * which a process can have only so many. */
static void *resize_without_copying(void *block, size_t usable, size_t size) {
    Region *const region = region_of(block);
    const bool is_huge = !region && !slab_of(block);
    if (is_huge && size > LARGE_LIMIT)
        return note_huge(huge_resize(block, size, "realloc"), size - smaller(size, usable));
    if (blocks_can_stay(usable, size))
        return block;
    const bool stays_large = region && size > SMALL_LIMIT && size <= LARGE_LIMIT;
    return stays_large && resize_large(region, block, usable, size) ? block : NULL;
}

void *blocks_resize(void *block, size_t size) {
    const size_t usable = blocks_size(block, "realloc");
    if (size > PTRDIFF_MAX)
        return NULL;
    void *moved = resize_without_copying(block, usable, size);
    if (moved)
        return moved;
    /* A long block that has to move gets room to grow again, if that can be had. */
    if (size > usable && size > CHUNK_SIZE && size <= LARGE_LIMIT)
        moved = try_alloc(size + size / HEADROOM_SHARE, 1, ANY_CONTENTS);
    if (!moved)
        moved = blocks_alloc(size, 1, ANY_CONTENTS);
    if (!moved)
        return size <= usable ? block : NULL;
    memcpy(moved, block, smaller(size, usable));
    blocks_free(block, "realloc");
    return moved;
}
