/* buddy_alloc, buddy_free and buddy_realloc.
 *
 * With deferred merging, most calls are one pop or one push, and most others one split or one cut.
 * These functions do just that, and pass all else to the general paths, which would give the same
 * answers. The handle's limits are 0 where a fast path does not apply, so the test of a size or an
 * index is also the test of the mode.
 */
#ifndef CORE_FAST_PATHS_H
#define CORE_FAST_PATHS_H

#include "realloc.h"

/* ---- Allocating ---- */

static OUT_OF_LINE void *allocate_slowly(BuddyAllocator *allocator, size_t size) {
    return allocate_pointer(allocator, size, 1);
}

static OUT_OF_LINE void *repair_and_return(BuddyAllocator *allocator, void *block) {
    repair(allocator);
    return block;
}

static INLINE bool can_pop(const BuddyAllocator *allocator, size_t stack) {
    const uint_fast32_t index = stacks(allocator->state)->head[stack];
    return index < allocator->block_count &&
           allocator->state->tags[index] - (size_t)PARKED == stack;
}

static INLINE void *pop(BuddyAllocator *allocator, size_t stack, size_t size) {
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

static OUT_OF_LINE void *refuse(BuddyAllocator *allocator, size_t size) {
    fail_request(allocator, BUDDY_REFUSED, size);
    return NULL;
}

/* A stack that has blocks, none of which could be popped, is damaged. The general path repairs it.
 */
static INLINE bool is_stack_empty(const BuddyAllocator *allocator, size_t stack) {
    return stacks(allocator->state)->count[stack] == 0;
}

static FLAT void *split_block(BuddyAllocator *allocator, size_t size, size_t wanted, size_t order) {
    if (RARELY(!is_stack_empty(allocator, wanted) ||
               !can_take_first(allocator, free_list(allocator, order))))
        return allocate_slowly(allocator, size);
    void *const block = address_of(allocator, split(allocator, order, wanted));
    PREFETCH(block, 32 * size); /* a row of like requests moves up through fresh memory */
    PERMIT_UNSET(block, size);
    return block;
}

static OUT_OF_LINE void *merge_and_split(BuddyAllocator *allocator, size_t size, size_t wanted) {
    if (RARELY(!is_stack_empty(allocator, wanted)))
        return allocate_slowly(allocator, size);
    merge_parked(allocator);
    const size_t order = smallest_free_order(allocator, wanted);
    return order == NO_ORDER ? refuse(allocator, size)
                             : split_block(allocator, size, wanted, order);
}

/* Serves a request that found no parked block, or refuses it. In a full region, most do. */
static OUT_OF_LINE void *split_or_refuse(BuddyAllocator *allocator, size_t size, size_t wanted) {
    const size_t order = smallest_free_order(allocator, wanted);
    if (order != NO_ORDER)
        return split_block(allocator, size, wanted, order);
    return count_parked(allocator) != 0 ? merge_and_split(allocator, size, wanted)
                                        : refuse(allocator, size);
}

static INLINE void *hand_out(BuddyAllocator *allocator, uint32_t index, size_t length,
                             size_t size) {
    if (RARELY(allocator->tracks_peak))
        count_taken(peak_before_stacks(allocator->state), (uint32_t)length);
    PERMIT_UNSET(address_of(allocator, index), size);
    return address_of(allocator, index);
}

static OUT_OF_LINE void *cut_short(BuddyAllocator *allocator, size_t size, size_t stack) {
    Range *const current = &allocator->runs->current[FOR_SHORT];
    ASSERT(stack < LONG - 1);
    if (RARELY(span(*current) <= stack || stacks(allocator->state)->count[stack] != 0))
        return allocate_slowly(allocator, size);
    PREFETCH(address_of(allocator, current->from), 512);
    return hand_out(allocator, cut_from(allocator, current, (uint32_t)stack + 1), stack + 1, size);
}

static OUT_OF_LINE void *place_long(BuddyAllocator *allocator, size_t size, size_t last) {
    const uint32_t index = last >= LONG - 1 && last < allocator->block_count
                               ? allocate_long(allocator, (uint32_t)last + 1)
                               : NONE;
    return index != NONE ? hand_out(allocator, index, last + 1, size)
                         : allocate_slowly(allocator, size);
}

/* One look at the bit map shows that no listed run is a closer fit than the current one. */
static OUT_OF_LINE void *cut_long(BuddyAllocator *allocator, size_t size) {
    Range *const current = &allocator->runs->current[FOR_LONG];
    const size_t last = (size - 1) >> allocator->shift;
    if (last < LONG - 1 || last >= span(*current))
        return place_long(allocator, size, last);
    if (allocator->runs->listed_length > last) {
        const unsigned number = next_occupied(allocator, list_for((uint32_t)last + 1));
        if (number != RUN_LISTS && number <= list_for(span(*current)))
            return place_long(allocator, size, last);
    }
    return hand_out(allocator, cut_from(allocator, current, (uint32_t)last + 1), last + 1, size);
}

static OUT_OF_LINE void *pop_tracked(BuddyAllocator *allocator, size_t size, size_t stack) {
    if (RARELY(!can_pop(allocator, stack)))
        return allocate_slowly(allocator, size);
    Peak *const peak = peak_before_stacks(allocator->state);
    count_taken(peak, peak->stack_lengths[stack]);
    return pop(allocator, stack, size);
}

static INLINE void *pop_or_cut(BuddyAllocator *allocator, size_t size, size_t stack) {
    if (RARELY(!can_pop(allocator, stack)))
        return cut_short(allocator, size, stack);
    if (RARELY(allocator->tracks_peak))
        count_taken(peak_before_stacks(allocator->state), (uint32_t)stack + 1);
    return pop(allocator, stack, size);
}

static INLINE bool has_flat_paths(const BuddyAllocator *allocator) {
    return !ANNOTATES && !is_deferred(allocator) && !allocator->tracks_peak && allocator->region;
}

static FLAT void *carve_quickly(BuddyAllocator *allocator, size_t size) {
    const size_t last = (size - 1) >> allocator->shift;
    if (!has_flat_paths(allocator) || last >= allocator->block_count)
        return allocate_slowly(allocator, size);
    const Request request = {(uint32_t)last + 1, 0};
    const uint32_t index = allocate_in(allocator, find_run(allocator, request), request);
    return RARELY(index == NONE) ? allocate_slowly(allocator, size) : address_of(allocator, index);
}

static INLINE void *allocate_eagerly(BuddyAllocator *allocator, size_t size) {
    return FAVOURS_SPEED && is_packed(allocator) ? carve_quickly(allocator, size)
                                                 : allocate_slowly(allocator, size);
}

void *buddy_alloc(BuddyAllocator *allocator, size_t size) {
    if (!HAS_DEFERRED)
        return allocate_eagerly(allocator, size);
    const size_t last = size - 1; /* so that a size of 0 passes every limit */
    if (HAS_POWER_OF_TWO_FIT && last < allocator->order_limit) {
        const size_t order = order_reaching(last >> allocator->shift);
        if (RARELY(!can_pop(allocator, order)))
            return split_or_refuse(allocator, size, order);
        return pop(allocator, order, size);
    }
    if (HAS_PACKED_FIT && last < allocator->short_limit)
        return pop_or_cut(allocator, size, last >> allocator->shift);
    if (HAS_PACKED_FIT && allocator->short_limit != 0)
        return cut_long(allocator, size);
    if (HAS_POWER_OF_TWO_FIT && last >> allocator->shift < allocator->tracked_count)
        return pop_tracked(allocator, size, order_reaching(last >> allocator->shift));
    return allocate_eagerly(allocator, size);
}

/* ---- Freeing ---- */

static OUT_OF_LINE BuddyStatus free_slowly(BuddyAllocator *allocator, void *block) {
    return free_pointer(allocator, block);
}

static OUT_OF_LINE BuddyStatus free_elsewhere(BuddyAllocator *allocator, uint32_t from,
                                              uint32_t to) {
    join_or_extend(allocator, from, to);
    return BUDDY_OK;
}

static OUT_OF_LINE BuddyStatus free_long(BuddyAllocator *allocator, void *block, uint32_t index) {
    if (RARELY(tag_after(allocator, index) >= NO_DIGIT))
        return free_slowly(allocator, block);
    const uint32_t length = read_digits(&allocator->state->tags[index] + 1);
    forbid_range(allocator, index, length);
    if (RARELY(allocator->tracks_peak))
        peak_before_stacks(allocator->state)->headroom += length;
    return extend_long_run(allocator, index, index + length)
               ? BUDDY_OK
               : free_elsewhere(allocator, index, index + length);
}

/* The last stack is left out, since a long packed block has its tag. */
static INLINE BuddyStatus park(BuddyAllocator *allocator, void *block, size_t index,
                               BuddyPeak peak) {
    State *const state = allocator->state;
    const size_t stack = state->tags[index] - (size_t)LIVE;
    if (RARELY(stack >= LONG - 1))
        return is_packed(allocator) && stack == LONG - 1
                   ? free_long(allocator, block, (uint32_t)index)
                   : free_slowly(allocator, block);
    forbid_range(allocator, (uint32_t)index, stack_length(allocator, (unsigned)stack));
    if (peak == BUDDY_PEAK_TRACKED)
        peak_before_stacks(state)->headroom += peak_before_stacks(state)->stack_lengths[stack];
    push_parked(state, (uint_fast32_t)index, stack, block);
    return BUDDY_OK;
}

static FLAT BuddyStatus join_quickly(BuddyAllocator *allocator, void *block, size_t index) {
    if (!has_flat_paths(allocator) || !is_live(allocator, index))
        return free_slowly(allocator, block);
    join(allocator, (uint32_t)index, (uint32_t)index + tagged_length(allocator, (uint32_t)index));
    return BUDDY_OK;
}

static INLINE BuddyStatus free_eagerly(BuddyAllocator *allocator, void *block, size_t index) {
    return FAVOURS_SPEED && is_packed(allocator) ? join_quickly(allocator, block, index)
                                                 : free_slowly(allocator, block);
}

BuddyStatus buddy_free(BuddyAllocator *allocator, void *block) {
    const size_t index = index_at(allocator, block);
    if (!HAS_DEFERRED)
        return free_eagerly(allocator, block, index);
    if (!RARELY(index >= allocator->fast_count))
        return park(allocator, block, index, BUDDY_PEAK_UNTRACKED);
    if (index >= allocator->tracked_count)
        return free_eagerly(allocator, block, index);
    return park(allocator, block, index, BUDDY_PEAK_TRACKED);
}

/* ---- Resizing ---- */

static OUT_OF_LINE void *reallocate_slowly(BuddyAllocator *allocator, void *block, size_t size) {
    return block ? reallocate(allocator, block, size, 1) : buddy_alloc(allocator, size);
}

/* Whether the block at `index`, of that stack's size, has a free neighbour to grow into. */
static INLINE bool may_grow(const BuddyAllocator *allocator, uint32_t index, unsigned stack) {
    if (!is_packed(allocator))
        return has_tag(allocator, buddy_of(index, stack), FREE + stack);
    return index + stack + 1 < allocator->block_count &&
           allocator->state->tags[index + stack + 1] >= LOOSE;
}

static OUT_OF_LINE void *move_quickly(BuddyAllocator *allocator, void *block, size_t size,
                                      size_t index, size_t wanted) {
    const size_t stack = number_at(allocator, (uint32_t)index);
    void *const moved = memcpy(pop(allocator, wanted, size), block,
                               size_of(allocator, stack_length(allocator, (unsigned)stack)));
    BARRIER();
    push_parked(allocator->state, (uint_fast32_t)index, stack, block);
    return moved;
}

/* A block of the right size already stays. One that must move takes a parked block. */
void *buddy_realloc(BuddyAllocator *allocator, void *block, size_t size) {
    const size_t index = index_at(allocator, block);
    const size_t last = size - 1;
    if (!HAS_DEFERRED || ANNOTATES || index >= allocator->fast_count ||
        last >= (allocator->order_limit | allocator->short_limit))
        return reallocate_slowly(allocator, block, size);
    const size_t stack = allocator->state->tags[index] - (size_t)LIVE;
    const size_t wanted =
        is_packed(allocator) ? last >> allocator->shift : order_reaching(last >> allocator->shift);
    if (wanted == stack)
        return block;
    if (wanted < stack || may_grow(allocator, (uint32_t)index, (unsigned)stack) ||
        !can_pop(allocator, wanted))
        return reallocate_slowly(allocator, block, size);
    return move_quickly(allocator, block, size, index, wanted);
}

#endif
