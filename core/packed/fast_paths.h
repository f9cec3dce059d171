/* The fast paths of packed fit. See fast_parking.h. */
#ifndef CORE_PACKED_FAST_PATHS_H
#define CORE_PACKED_FAST_PATHS_H

#include "../fast_parking.h"

/* ---- With deferred merging ---- */

static INLINE void *hand_out(BuddyAllocator *allocator, uint32_t index, Word length, size_t size) {
    if (RARELY(allocator->tracks_peak))
        count_taken(peak_before_stacks(allocator->state), (uint32_t)length);
    PERMIT_UNSET(address_of(allocator, index), size);
    return address_of(allocator, index);
}

static OUT_OF_LINE void *cut_short(BuddyAllocator *allocator, size_t size, size_t stack) {
    Range *const current = &allocator->runs->current[FOR_SHORT];
    ASSERT(stack < LONG - 1);
    if (RARELY(span(*current) <= stack || has_parked(allocator, stack)) ||
        !try_to_spend(allocator, stack + 1))
        return allocate_slowly(allocator, size);
    PREFETCH(address_of(allocator, current->from), 512);
    return hand_out(allocator, cut_from(allocator, current, (uint32_t)stack + 1), stack + 1, size);
}

/* The request's length has been spent, so it is given back if the general path must spend it. */
static OUT_OF_LINE void *place_long(BuddyAllocator *allocator, size_t size, uint32_t length) {
    const uint32_t index = allocate_long(allocator, length);
    if (index != NONE)
        return hand_out(allocator, index, length, size);
    allocator->credit += (size_t)length;
    return allocate_slowly(allocator, size);
}

/* One look at the bit map shows that no listed run is a closer fit than the current one. */
static OUT_OF_LINE void *packed_cut_long(BuddyAllocator *allocator, size_t size) {
    const size_t last = (size - 1) >> allocator->shift;
    if (RARELY(last < LONG - 1 || last >= allocator->block_count) ||
        !try_to_spend(allocator, last + 1))
        return allocate_slowly(allocator, size);
    const uint32_t length = (uint32_t)last + 1;
    Range *const current = &allocator->runs->current[FOR_LONG];
    if (length > span(*current))
        return place_long(allocator, size, length);
    if (allocator->runs->listed_length >= length) {
        const unsigned number = next_occupied(allocator, list_for(length));
        if (number != RUN_LISTS && number <= list_for(span(*current)))
            return place_long(allocator, size, length);
    }
    return hand_out(allocator, cut_from(allocator, current, length), length, size);
}

static INLINE void *packed_pop_or_cut(BuddyAllocator *allocator, size_t size, size_t stack) {
    if (RARELY(!can_pop(allocator, stack)))
        return cut_short(allocator, size, stack);
    if (RARELY(allocator->tracks_peak))
        count_taken(peak_before_stacks(allocator->state), (uint32_t)stack + 1);
    return pop(allocator, stack, size);
}

static FLAT BuddyStatus free_elsewhere(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    join_or_extend(allocator, from, to);
    return BUDDY_OK;
}

static OUT_OF_LINE BuddyStatus packed_free_long(BuddyAllocator *allocator, void *block,
                                                uint32_t index) {
    if (RARELY(tag_after(allocator, index) >= NO_DIGIT))
        return free_slowly(allocator, block);
    const uint32_t length = read_digits(&allocator->state->tags[index] + 1);
    forbid_range(allocator, index, length);
    refund_credit(allocator, length);
    if (RARELY(allocator->tracks_peak))
        peak_before_stacks(allocator->state)->headroom += length;
    return extend_long_run(allocator, index, index + length)
               ? BUDDY_OK
               : free_elsewhere(allocator, index, index + length);
}

/* Whether the block at `index`, of that stack's length, has a free neighbour to grow into. */
static INLINE bool packed_may_grow(const BuddyAllocator *allocator, uint32_t index,
                                   unsigned stack) {
    return index + stack + 1 < allocator->block_count &&
           allocator->state->tags[index + stack + 1] >= CURRENT_RUN;
}

/* ---- With eager merging. These are the general paths, less the tests of the mode. ---- */

static INLINE bool has_flat_paths(const BuddyAllocator *allocator) {
    return !ANNOTATES && !is_deferred(allocator) && !allocator->tracks_peak && allocator->region;
}

static FLAT void *packed_carve(BuddyAllocator *allocator, size_t size) {
    const size_t last = (size - 1) >> allocator->shift;
    if (!has_flat_paths(allocator) || last >= allocator->block_count)
        return allocate_slowly(allocator, size);
    const Request request = {(uint32_t)last + 1, 0};
    const uint32_t index = allocate_in(allocator, find_run(allocator, request), request);
    return RARELY(index == NONE) ? allocate_slowly(allocator, size) : address_of(allocator, index);
}

static FLAT BuddyStatus packed_join(BuddyAllocator *allocator, void *block, size_t index) {
    if (!has_flat_paths(allocator) || !is_live(allocator, index))
        return free_slowly(allocator, block);
    join(allocator, (uint32_t)index, (uint32_t)index + tagged_length(allocator, (uint32_t)index));
    return BUDDY_OK;
}

#endif
