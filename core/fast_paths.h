/* buddy_alloc and buddy_free.
 *
 * With deferred merging, most calls are one pop or one push. These functions do just that, and pass
 * all else to requests.h, which would give the same answers. The handle's limits are 0 where a fast
 * path does not apply, so the test of a size or an index is also the test of the mode.
 */
#ifndef CORE_FAST_PATHS_H
#define CORE_FAST_PATHS_H

#include "requests.h"

static OUT_OF_LINE void *repair_and_return(BuddyAllocator *allocator, void *block) {
    repair(allocator);
    return block;
}

static inline bool can_pop(const BuddyAllocator *allocator, size_t stack) {
    const uint_fast32_t index = allocator->state->parked.head[stack];
    return index < allocator->block_count && allocator->state->tags[index] == PARKED + stack;
}

static inline void *pop(BuddyAllocator *allocator, size_t stack, size_t size) {
    State *const state = allocator->state;
    const uint_fast32_t index = state->parked.head[stack];
    void *const block = address_of(allocator, index);
    unsigned char *const region = allocator->region;
    const unsigned shift = allocator->shift;
    state->tags[index] = (unsigned char)(LIVE + stack);
    const bool is_sound = pop_parked(state, stack, block);
    PERMIT_UNSET(block, size);
    if (RARELY(!is_sound))
        return repair_and_return(allocator, block);
    if (state->parked.count[stack] != 0)
        PREFETCH(region, (size_t)state->parked.head[stack] << shift);
    return block;
}

/* Cuts a block from a current run that has room. */
static inline void *cut(BuddyAllocator *allocator, Range *current, size_t length, size_t size) {
    void *const block = address_of(allocator, cut_from(allocator, current, (uint32_t)length));
    track(allocator, (uint32_t)length, 0);
    PERMIT_UNSET(block, size);
    return block;
}

static OUT_OF_LINE void *cut_short(BuddyAllocator *allocator, size_t size, size_t stack) {
    Range *const current = &runs_of(allocator)->current[FOR_SHORT];
    if (RARELY(span(*current) <= stack || allocator->state->parked.count[stack] != 0))
        return allocate_pointer(allocator, size, 1);
    return cut(allocator, current, stack + 1, size);
}

static OUT_OF_LINE void *cut_long(BuddyAllocator *allocator, size_t size) {
    Range *const current = &runs_of(allocator)->current[FOR_LONG];
    const size_t last = (size - 1) >> allocator->shift;
    if (RARELY(size == 0 || last >= span(*current) || !is_roomy(allocator)))
        return allocate_pointer(allocator, size, 1);
    return cut(allocator, current, last + 1, size);
}

static OUT_OF_LINE void *pop_tracked(BuddyAllocator *allocator, size_t size, size_t stack) {
    if (RARELY(!can_pop(allocator, stack)))
        return allocate_pointer(allocator, size, 1);
    count_taken(peak_of(allocator), peak_of(allocator)->stack_lengths[stack]);
    return pop(allocator, stack, size);
}

static OUT_OF_LINE void *pop_or_cut(BuddyAllocator *allocator, size_t size) {
    if (size - 1 >= allocator->short_limit)
        return cut_long(allocator, size);
    const size_t stack = (size - 1) >> allocator->shift;
    if (RARELY(!can_pop(allocator, stack)))
        return cut_short(allocator, size, stack);
    track(allocator, (uint32_t)stack + 1, 0);
    return pop(allocator, stack, size);
}

void *buddy_alloc(BuddyAllocator *allocator, size_t size) {
    const size_t last = size - 1; /* so that a size of 0 passes every limit */
    if (last < allocator->order_limit) {
        const size_t order = order_reaching(allocator, last);
        if (!RARELY(!can_pop(allocator, order)))
            return pop(allocator, order, size);
    } else if (last < allocator->tracked_limit) {
        return pop_tracked(allocator, size, order_reaching(allocator, last));
    } else if (HAS_PACKED_FIT && allocator->short_limit != 0) {
        return pop_or_cut(allocator, size);
    }
    return allocate_pointer(allocator, size, 1);
}

static OUT_OF_LINE BuddyStatus free_long(BuddyAllocator *allocator, uint32_t index) {
    const uint32_t length = read_digits(allocator, index + 1);
    forbid_range(allocator, index, length);
    track(allocator, 0, length);
    release_long(allocator, index, index + length);
    return BUDDY_OK;
}

/* The last stack is left out, since a long packed block has its tag. */
static inline BuddyStatus park(BuddyAllocator *allocator, void *block, size_t index,
                               BuddyPeak peak) {
    State *const state = allocator->state;
    const size_t stack = state->tags[index] - (size_t)LIVE;
    if (RARELY(stack >= LONG - 1))
        return is_packed(allocator) && stack == LONG - 1 ? free_long(allocator, (uint32_t)index)
                                                         : free_pointer(allocator, block);
    forbid_range(allocator, (uint32_t)index, stack_length(allocator, (unsigned)stack));
    if (peak == BUDDY_PEAK_TRACKED)
        peak_of(allocator)->headroom += peak_of(allocator)->stack_lengths[stack];
    push_parked(state, (uint_fast32_t)index, stack, block);
    return BUDDY_OK;
}

/* The offset is rotated, not shifted, so that a misaligned one gives a huge index, and one
 * comparison rejects it too. */
BuddyStatus buddy_free(BuddyAllocator *allocator, void *block) {
    const size_t offset = (uintptr_t)block - (uintptr_t)allocator->region;
    const size_t index = offset >> allocator->shift | offset << (SIZE_BITS - allocator->shift);
    if (!RARELY(index >= allocator->fast_count))
        return park(allocator, block, index, BUDDY_PEAK_UNTRACKED);
    if (index >= allocator->tracked_count)
        return free_pointer(allocator, block);
    return park(allocator, block, index, BUDDY_PEAK_TRACKED);
}

#endif
