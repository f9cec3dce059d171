/* The fast paths of power-of-two fit, with deferred merging. See fast_parking.h. */
#ifndef CORE_POWER_OF_TWO_FAST_PATHS_H
#define CORE_POWER_OF_TWO_FAST_PATHS_H

#include "../fast_parking.h"

static OUT_OF_LINE void *refuse(BuddyAllocator *allocator, size_t size) {
    fail_request(allocator, BUDDY_REFUSED, size);
    return NULL;
}

static FLAT void *split_block(BuddyAllocator *allocator, size_t size, size_t wanted, size_t order,
                              uint32_t index) {
    split(allocator, index, order, wanted);
    void *const block = address_of(allocator, index);
    PREFETCH(block, 32 * size); /* a row of like requests moves up through fresh memory */
    PERMIT_UNSET(block, size);
    return block;
}

/* This is plain_allocate, once it has found its order. */
static INLINE void *take_and_split(BuddyAllocator *allocator, size_t size, size_t wanted,
                                   size_t order) {
    const List list = free_list(allocator, order);
    if (RARELY(!can_take_first(allocator, list)))
        return allocate_slowly(allocator, size);
    return split_block(allocator, size, wanted, order, take_first(allocator, list));
}

static OUT_OF_LINE void *merge_and_split(BuddyAllocator *allocator, size_t size, size_t wanted) {
    merge_parked(allocator);
    const size_t order = smallest_free_order(allocator, wanted);
    return order == NO_ORDER ? refuse(allocator, size)
                             : take_and_split(allocator, size, wanted, order);
}

/* Serves a request that could pop no block, or refuses it. In a full region, most requests do. */
static OUT_OF_LINE void *split_or_refuse(BuddyAllocator *allocator, size_t size, size_t wanted) {
    if (RARELY(has_parked(allocator, wanted)) || !try_to_spend(allocator, (size_t)1 << wanted))
        return allocate_slowly(allocator, size);
    const size_t order = smallest_free_order(allocator, wanted);
    if (order != NO_ORDER)
        return take_and_split(allocator, size, wanted, order);
    if (!FAVOURS_SPEED)
        return allocate_slowly(allocator, size);
    return count_parked(allocator) != 0 ? merge_and_split(allocator, size, wanted)
                                        : refuse(allocator, size);
}

/* `last` is the index of the request's last basic block, here and in packed fit's paths. */
static INLINE void *power_pop_or_split(BuddyAllocator *allocator, size_t size, size_t last) {
    const size_t order = order_reaching(last);
    if (RARELY(!can_pop(allocator, order)))
        return split_or_refuse(allocator, size, order);
    return pop(allocator, order, size);
}

static OUT_OF_LINE void *power_pop_tracked(BuddyAllocator *allocator, size_t size, size_t last) {
    const size_t order = order_reaching(last);
    if (RARELY(!can_pop(allocator, order)))
        return allocate_slowly(allocator, size);
    Peak *const peak = peak_before_stacks(allocator->state);
    count_taken(peak, peak->stack_lengths[order]);
    return pop(allocator, order, size);
}

/* Whether the block at `index`, of that order, has a free neighbour to grow into. */
static INLINE bool power_may_grow(const BuddyAllocator *allocator, uint32_t index, unsigned order) {
    return has_tag(allocator, buddy_of(index, order), FREE + order);
}

#endif
