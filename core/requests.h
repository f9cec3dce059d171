/* Allocating and freeing in any mode: checking what the caller gives, and reporting what fails. */
#ifndef CORE_REQUESTS_H
#define CORE_REQUESTS_H

#include "peak.h"

static BuddyStatus report(const BuddyAllocator *allocator, BuddyStatus status, uint64_t size,
                          uint64_t offset, const void *pointer) {
    const BuddyEvent event = {status, size, offset, pointer};
    if (allocator->callback)
        allocator->callback(allocator->callback_context, &event);
    return status;
}

static BuddyStatus fail_request(BuddyAllocator *allocator, BuddyStatus status, uint64_t size) {
    if (status == BUDDY_REFUSED)
        allocator->state->refusals++;
    return report(allocator, status, size, BUDDY_NO_OFFSET, NULL);
}

/* Returns a live block, or NONE. */
static inline uint32_t allocate(BuddyAllocator *allocator, uint64_t size, uint64_t alignment) {
    ASSERT(is_power_of_two(alignment));
    const uint32_t index = fit_allocate(allocator, size, alignment);
    if (allocator->tracks_peak && index != NONE)
        track(allocator, end_of(allocator, index) - index, 0);
    return index;
}

static inline void release(BuddyAllocator *allocator, uint32_t index) {
    ASSERT(kind_at(allocator, index) == LIVE);
    if (ANNOTATES || allocator->tracks_peak) {
        const uint32_t length = end_of(allocator, index) - index;
        forbid_range(allocator, index, length);
        track(allocator, 0, length);
    }
    fit_release(allocator, index);
}

static OUT_OF_LINE void *allocate_pointer(BuddyAllocator *allocator, size_t size,
                                          size_t alignment) {
    const uint32_t index = allocator->region ? allocate(allocator, size, alignment) : NONE;
    if (index == NONE) {
        fail_request(allocator, allocator->region ? BUDDY_REFUSED : BUDDY_OFFSETS_ONLY, size);
        return NULL;
    }
    PERMIT_UNSET(address_of(allocator, index), size);
    return address_of(allocator, index);
}

/* BUDDY_OK if a live block starts at `offset`, or else what is wrong with it. */
static inline BuddyStatus validate(const BuddyAllocator *allocator, uint64_t offset) {
    if (offset >= bytes_in(allocator, allocator->block_count))
        return BUDDY_FOREIGN_POINTER;
    const uint32_t index = index_of(allocator, offset);
    if (kind_at(allocator, index) == LIVE && offset == bytes_in(allocator, index))
        return BUDDY_OK;
    const BuddyBlockState state = state_at(allocator, start_of(allocator, index));
    return state == BUDDY_BLOCK_LIVE       ? BUDDY_INTERIOR_POINTER
           : state == BUDDY_BLOCK_RESERVED ? BUDDY_FOREIGN_POINTER
                                           : BUDDY_ALREADY_FREE;
}

static BuddyStatus free_at(BuddyAllocator *allocator, uint64_t offset, const void *pointer) {
    const BuddyStatus status = validate(allocator, offset);
    if (status != BUDDY_OK)
        return report(allocator, status, 0, offset, pointer);
    release(allocator, index_of(allocator, offset));
    return BUDDY_OK;
}

static OUT_OF_LINE BuddyStatus free_pointer(BuddyAllocator *allocator, const void *block) {
    return block ? free_at(allocator, offset_of(allocator, block), block) : BUDDY_OK;
}

static bool accepts_alignment(BuddyAllocator *allocator, size_t alignment, size_t size) {
    const bool is_possible = is_power_of_two(alignment) && alignment <= allocator->alignment;
    if (!is_possible)
        fail_request(allocator, BUDDY_BAD_ALIGNMENT, size);
    return is_possible;
}

void *buddy_aligned_alloc(BuddyAllocator *allocator, size_t alignment, size_t size) {
    return accepts_alignment(allocator, alignment, size)
               ? allocate_pointer(allocator, size, alignment)
               : NULL;
}

void *buddy_calloc(BuddyAllocator *allocator, size_t count, size_t size) {
    /* A product that could wrap is at least half the address space, which no region is. Counting
     * bits finds that out without a division, which small processors lack. */
    const bool huge =
        count != 0 && size != 0 && highest_bit(count) + highest_bit(size) >= SIZE_BITS - 1;
    const size_t total = huge ? SIZE_MAX : count * size;
    void *const block = buddy_alloc(allocator, total);
    return block ? memset(block, 0, total) : NULL;
}

size_t buddy_usable_size(const BuddyAllocator *allocator, const void *block) {
    const uint64_t offset = offset_of(allocator, block);
    if (validate(allocator, offset) != BUDDY_OK)
        return 0;
    const uint32_t index = index_of(allocator, offset);
    const uint32_t length = end_of(allocator, index) - index;
    permit_range(allocator, index, length);
    return (size_t)bytes_in(allocator, length);
}

static BuddyStatus give_offset(BuddyAllocator *allocator, uint32_t index, uint64_t size,
                               uint64_t *offset) {
    if (index == NONE)
        return fail_request(allocator, BUDDY_REFUSED, size);
    permit_range(allocator, index, end_of(allocator, index) - index);
    *offset = bytes_in(allocator, index);
    return BUDDY_OK;
}

BuddyStatus buddy_alloc_offset(BuddyAllocator *allocator, uint64_t alignment, uint64_t size,
                               uint64_t *offset) {
    *offset = BUDDY_NO_OFFSET;
    if (!is_power_of_two(alignment))
        return fail_request(allocator, BUDDY_BAD_ALIGNMENT, size);
    return give_offset(allocator, allocate(allocator, size, alignment), size, offset);
}

BuddyStatus buddy_free_offset(BuddyAllocator *allocator, uint64_t offset) {
    return free_at(allocator, offset, NULL);
}

#endif
