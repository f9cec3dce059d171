/* Resizing a packed block where it is. fit.h has the contract. */
#ifndef CORE_PACKED_RESIZING_H
#define CORE_PACKED_RESIZING_H

#include "operations.h"

/* Resizes a block with the run that follows, or returns NONE. `start` is the block's own, or lies
 * in the run before it, and then the contents slide down. */
static uint32_t resize_from(BuddyAllocator *allocator, uint32_t index, uint32_t start,
                            uint32_t length) {
    const uint32_t old_end = packed_end_of(allocator, index);
    if (start == index && length == old_end - index)
        return index;
    /* Two current runs and a listed one may follow, in any order. */
    for (uint32_t at = old_end; at - start < length && at < allocator->block_count &&
                                packed_state_at(allocator, at) == BUDDY_BLOCK_FREE;) {
        const uint32_t next = packed_end_of(allocator, at);
        if (!has_tag(allocator, at, LOOSE)) {
            at = next;
            continue;
        }
        retire(allocator, current_at(allocator, at));
        at = old_end;
    }
    const uint32_t reach = is_run(allocator, old_end) ? packed_end_of(allocator, old_end) : old_end;
    if (length > reach - start)
        return NONE;
    const Range kept = {start, start + length};
    const uint32_t from = start == index ? index : run_before(allocator, index);
    const uint32_t end = take_range(allocator, old_end, kept.to);
    if (kept.to > old_end && kept.to != end)
        set_tag(allocator, kept.to, LOOSE);
    if (start != index) {
        take_range(allocator, from, index);
        copy_block(allocator, start, index, (uint32_t)smaller(old_end - index, length));
        set_tag(allocator, start, LIVE);
        set_tag(allocator, index, INSIDE);
    }
    if (end != old_end)
        set_tag(allocator, old_end, INSIDE);
    forbid_range(allocator, from, end - from);
    keep(allocator, (Range){from, end}, kept, LIVE);
    return start;
}

/* A packed block slides down only as a last resort, since a move elsewhere copies no more. */
static uint32_t packed_resize(BuddyAllocator *allocator, uint32_t index, uint64_t size,
                              uint64_t alignment, Attempt attempt) {
    const uint32_t length = length_holding(allocator, size);
    const uint32_t mask = mask_for(allocator, alignment);
    if ((index & mask) == 0 && resize_from(allocator, index, index, length) != NONE)
        return index;
    const uint32_t before = attempt == LAST_TRY ? run_before(allocator, index) : NONE;
    return before != NONE && align_up(before, mask) < index
               ? resize_from(allocator, index, align_up(before, mask), length)
               : NONE;
}

#endif
