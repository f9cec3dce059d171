#include "malloc/blocks.h"

#include "malloc/huge.h"
#include "malloc/threads.h"
#include "malloc/upkeep.h"

#include <string.h>

/* ---- Allocating ---- */

/* Slabs start on chunks, and a multiple of the alignment has a class that is one too. */
static size_t class_for(size_t size, size_t alignment) {
    return class_of(round_up(size, alignment));
}

/* A borrowed block shares no line of the processor's cache with another thread's. */
static Spare take_spare(size_t size, size_t alignment) {
    Spare spare = {0};
    Arena *const lender =
        threads_is_rare(class_for(size, alignment)) ? threads_lock_lender() : NULL;
    if (lender) {
        slabs_take(lender, class_for(size, larger(alignment, CACHE_LINE)), &spare, 1);
        lock_release(&lender->lock);
    }
    ThreadHeap *const heap = spare.block ? NULL : threads_lock_heap();
    if (heap) {
        spare = cache_take(&heap->cache, class_for(size, alignment));
        lock_release(&heap->arena.lock);
    }
    return spare;
}

static Grant take_small(size_t size, size_t alignment) {
    const Spare spare = take_spare(size, alignment);
    if (!spare.block)
        return (Grant){0};
    const bool is_zeros = state_read(spare.state) == STATE_ZEROS;
    state_write(spare.state, STATE_LIVE);
    return (Grant){spare.block, size, is_zeros ? 0 : size};
}

static Grant take_large(size_t size, size_t alignment) {
    ThreadHeap *const heap = threads_lock_heap();
    if (!heap)
        return (Grant){0};
    const Grant grant = arena_take(&heap->arena, FOR_LARGE_BLOCKS, size, alignment);
    heap->arena.block_bytes += grant.size;
    lock_release(&heap->arena.lock);
    return grant;
}

static void *try_alloc(size_t size, size_t alignment, Contents contents) {
    if (size > LARGE_LIMIT || alignment > HUGE_PAGE_SIZE)
        return huge_alloc(size, alignment);
    /* Under a limit, whole pages waste fewer addresses than the longest classes do. */
    const bool is_small =
        size <= (arena_is_limited() ? CHUNK_SIZE : SMALL_LIMIT) && alignment <= CHUNK_SIZE;
    const Grant grant = is_small ? take_small(size, alignment) : take_large(size, alignment);
    if (contents == ZEROED && grant.dirty_bytes != 0)
        memset(grant.block, 0, smaller(size, grant.dirty_bytes));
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
    ThreadHeap *const heap = threads_is_rare(slab->size_class) ? NULL : threads_lock_heap();
    if (heap) {
        count = cache_put(&heap->cache, slab, evicted[0], evicted);
        lock_release(&heap->arena.lock);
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
        return huge_resize(block, size, "realloc");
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
        moved = try_alloc(size + size / 4, 1, ANY_CONTENTS);
    if (!moved)
        moved = blocks_alloc(size, 1, ANY_CONTENTS);
    if (!moved)
        return size <= usable ? block : NULL;
    memcpy(moved, block, smaller(size, usable));
    blocks_free(block, "realloc");
    return moved;
}
