/* What the fast paths of both fits share: one pop, one push, and the ways back to the general
 * paths.
 *
 * With deferred merging, most calls are one pop or one push, and most others one split or one cut.
 * A fast path does just that. It passes all else to the general path, which would have given the
 * same answer.
 */
#ifndef CORE_FAST_PARKING_H
#define CORE_FAST_PARKING_H

#include "realloc.h"

static OUT_OF_LINE void *allocate_slowly(BuddyAllocator *allocator, size_t size) {
    return allocate_pointer(allocator, size, 1);
}

static OUT_OF_LINE BuddyStatus free_slowly(BuddyAllocator *allocator, void *block) {
    return free_pointer(allocator, block);
}

static OUT_OF_LINE void *reallocate_slowly(BuddyAllocator *allocator, void *block, size_t size) {
    return block ? reallocate(allocator, block, size, 1) : buddy_alloc(allocator, size);
}

static OUT_OF_LINE void *repair_and_return(BuddyAllocator *allocator, void *block) {
    repair(allocator);
    return block;
}

/* False if the stack is empty, and also if it is damaged. The general path tells the two apart. */
static INLINE bool can_pop(const BuddyAllocator *allocator, size_t stack) {
    const uint_fast32_t index = stacks(allocator->state)->head[stack];
    return index < allocator->block_count &&
           allocator->state->tags[index] - (size_t)PARKED == stack;
}

static INLINE void *pop(BuddyAllocator *allocator, size_t stack, size_t size) {
    ASSERT(can_pop(allocator, stack));
    State *const state = allocator->state;
    const uint_fast32_t index = stacks(state)->head[stack];
    void *const block = address_of(allocator, index);
    unsigned char *const region = allocator->region;
    const unsigned shift = allocator->shift;
    state->tags[index] = (unsigned char)(LIVE + stack);
    const bool is_sound = pop_parked(state, stack, block);
    PERMIT_UNSET(block, size);
    if (RARELY(!is_sound))
        return repair_and_return(allocator, block);
    if (stacks(state)->count[stack] != 0)
        PREFETCH(region, (size_t)stacks(state)->head[stack] << shift);
    return block;
}

/* Parks the live block at `index`, whose size is that of the stack. */
static INLINE void park(BuddyAllocator *allocator, void *block, size_t index, size_t stack,
                        BuddyPeak peak) {
    ASSERT(has_tag(allocator, (uint32_t)index, LIVE + (unsigned)stack));
    State *const state = allocator->state;
    forbid_range(allocator, (uint32_t)index, stack_length(allocator, (unsigned)stack));
    if (peak == BUDDY_PEAK_TRACKED)
        peak_before_stacks(state)->headroom += peak_before_stacks(state)->stack_lengths[stack];
    push_parked(state, (uint_fast32_t)index, stack, block);
}

/* Moves a live block to the top block of the stack `wanted`, which is larger, and parks it. */
static OUT_OF_LINE void *move_quickly(BuddyAllocator *allocator, void *block, size_t size,
                                      size_t index, size_t wanted) {
    const size_t stack = number_at(allocator, (uint32_t)index);
    ASSERT(stack < wanted);
    void *const moved = memcpy(pop(allocator, wanted, size), block,
                               size_of(allocator, stack_length(allocator, (unsigned)stack)));
    BARRIER();
    push_parked(allocator->state, (uint_fast32_t)index, stack, block);
    return moved;
}

#endif
