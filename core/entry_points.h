/* buddy_alloc, buddy_free and buddy_realloc, each of which picks a fast path or the general one.
 *
 * The handle's limits are 0 where a fast path does not apply, so the test of a size or an index is
 * also the test of the mode.
 */
#ifndef CORE_ENTRY_POINTS_H
#define CORE_ENTRY_POINTS_H

#include "power_of_two/fast_paths.h"

#include "packed/fast_paths.h"

static INLINE void *allocate_eagerly(BuddyAllocator *allocator, size_t size) {
    return FAVOURS_SPEED && is_packed(allocator) ? packed_carve(allocator, size)
                                                 : allocate_slowly(allocator, size);
}

void *buddy_alloc(BuddyAllocator *allocator, size_t size) {
    if (!HAS_DEFERRED)
        return allocate_eagerly(allocator, size);
    const size_t last = size - 1; /* so that a size of 0 passes every limit */
    if (HAS_POWER_OF_TWO_FIT && last < allocator->order_limit)
        return power_pop_or_split(allocator, size, last >> allocator->shift);
    if (HAS_PACKED_FIT && last < allocator->short_limit)
        return packed_pop_or_cut(allocator, size, last >> allocator->shift);
    if (HAS_PACKED_FIT && allocator->short_limit != 0)
        return packed_cut_long(allocator, size);
    if (HAS_POWER_OF_TWO_FIT && last >> allocator->shift < allocator->tracked_count)
        return power_pop_tracked(allocator, size, last >> allocator->shift);
    return allocate_eagerly(allocator, size);
}

/* One test of the tag finds a live block that can be parked, with either fit. The last stack is
 * left out, since a long packed block has its tag. */
static INLINE BuddyStatus free_deferred(BuddyAllocator *allocator, void *block, size_t index,
                                        BuddyPeak peak) {
    const size_t stack = allocator->state->tags[index] - (size_t)LIVE;
    if (RARELY(stack >= LONG - 1))
        return is_packed(allocator) && stack == LONG - 1
                   ? packed_free_long(allocator, block, (uint32_t)index)
                   : free_slowly(allocator, block);
    park(allocator, block, index, stack, peak);
    return BUDDY_OK;
}

static INLINE BuddyStatus free_eagerly(BuddyAllocator *allocator, void *block, size_t index) {
    return FAVOURS_SPEED && is_packed(allocator) ? packed_join(allocator, block, index)
                                                 : free_slowly(allocator, block);
}

BuddyStatus buddy_free(BuddyAllocator *allocator, void *block) {
    const size_t index = index_at(allocator, block);
    if (!HAS_DEFERRED)
        return free_eagerly(allocator, block, index);
    if (!RARELY(index >= allocator->fast_count))
        return free_deferred(allocator, block, index, BUDDY_PEAK_UNTRACKED);
    if (index >= allocator->tracked_count)
        return free_eagerly(allocator, block, index);
    return free_deferred(allocator, block, index, BUDDY_PEAK_TRACKED);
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
    if (wanted < stack || PICK(may_grow, allocator, (uint32_t)index, (unsigned)stack) ||
        !can_pop(allocator, wanted))
        return reallocate_slowly(allocator, block, size);
    return move_quickly(allocator, block, size, index, wanted);
}

#endif
