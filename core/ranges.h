/* What the caller places itself: reserved ranges, blocks at a given offset, and the root. */
#ifndef CORE_RANGES_H
#define CORE_RANGES_H

#include "peak.h"

static bool is_range(const BuddyAllocator *allocator, uint64_t offset, uint64_t size) {
    const uint64_t region_size = bytes_in(allocator, allocator->block_count);
    return size != 0 && size <= region_size && offset <= region_size - size &&
           ((offset | size) & (bytes_in(allocator, 1) - 1)) == 0;
}

/* Whether every block that the range touches is in this state. */
static bool range_is(const BuddyAllocator *allocator, uint32_t from, uint32_t to,
                     BuddyBlockState state) {
    for (uint32_t at = start_of(allocator, from); at < to; at = end_of(allocator, at))
        if (state_at(allocator, at) != state)
            return false;
    return true;
}

static BuddyStatus claim_if_free(BuddyAllocator *allocator, uint32_t from, uint32_t length,
                                 BuddyBlockState state) {
    merge_parked(allocator);
    if (!range_is(allocator, from, from + length, BUDDY_BLOCK_FREE))
        return BUDDY_RANGE_NOT_FREE;
    claim(allocator, (Range){from, from + length}, state);
    if (state == BUDDY_BLOCK_LIVE)
        track(allocator, length, 0);
    else
        allocator->state->reserved += length;
    if (is_deferred(allocator))
        spend_credit(allocator, length);
    permit_range(allocator, from, length);
    ASSERT(range_is(allocator, from, from + length, state));
    return BUDDY_OK;
}

BuddyStatus buddy_alloc_at(BuddyAllocator *allocator, uint64_t offset, uint64_t size) {
    const Request request = REQUEST(allocator, size, (uint64_t)1);
    if (!is_range(allocator, offset, bytes_in(allocator, request.length)))
        return BUDDY_BAD_RANGE;
    const uint32_t index = index_of(allocator, offset);
    const uint32_t length = length_at(allocator, index, request);
    if (length == 0)
        return BUDDY_BAD_ALIGNMENT;
    if (length > allocator->block_count - index)
        return BUDDY_BAD_RANGE;
    return claim_if_free(allocator, index, length, BUDDY_BLOCK_LIVE);
}

BuddyStatus buddy_reserve(BuddyAllocator *allocator, uint64_t offset, uint64_t size) {
    if (!is_range(allocator, offset, size))
        return BUDDY_BAD_RANGE;
    return claim_if_free(allocator, index_of(allocator, offset), index_of(allocator, size),
                         BUDDY_BLOCK_RESERVED);
}

BuddyStatus buddy_unreserve(BuddyAllocator *allocator, uint64_t offset, uint64_t size) {
    if (!is_range(allocator, offset, size))
        return BUDDY_BAD_RANGE;
    const uint32_t from = index_of(allocator, offset);
    const uint32_t to = index_of(allocator, offset + size);
    if (!range_is(allocator, from, to, BUDDY_BLOCK_RESERVED))
        return BUDDY_RANGE_NOT_RESERVED;
    fit_unreserve(allocator, from, to);
    allocator->state->reserved -= to - from;
    forbid_range(allocator, from, to - from);
    ASSERT(range_is(allocator, from, to, BUDDY_BLOCK_FREE));
    return BUDDY_OK;
}

static bool is_root(const BuddyAllocator *allocator, uint64_t offset) {
    return offset == BUDDY_NO_OFFSET || offset < bytes_in(allocator, allocator->block_count);
}

BuddyStatus buddy_set_root(BuddyAllocator *allocator, uint64_t offset) {
    if (!is_root(allocator, offset))
        return BUDDY_BAD_RANGE;
    allocator->state->root = offset;
    return BUDDY_OK;
}

uint64_t buddy_root(const BuddyAllocator *allocator) {
    return allocator->state->root;
}

#endif
