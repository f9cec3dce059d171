/* Allocating and freeing in any mode: checking what the caller gives, and reporting what fails. */
#ifndef CORE_REQUESTS_H
#define CORE_REQUESTS_H

#include "peak.h"

static OUT_OF_LINE BuddyStatus report(const BuddyAllocator *allocator, BuddyStatus status,
                                      uint64_t size, uint64_t offset, const void *pointer) {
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

/* A parked block of the right size comes first, then free memory, and then all that merging gives.
 */
static uint32_t allocate_deferring(BuddyAllocator *allocator, Request request) {
    const unsigned stack = stack_for(allocator, request);
    if (stack != NO_STACK && has_parked(allocator, stack))
        return take_parked(allocator, stack);
    spend_credit(allocator, block_length(allocator, request));
    uint32_t index;
    do
        index = fit_allocate(allocator, request);
    while (RARELY(index == NONE) && merge_parked(allocator));
    if (RARELY(index == NONE))
        index = fit_search(allocator, request);
    if (index == NONE)
        return NONE;
    if (request.mask != 0)
        forbid_parking(allocator, index);
    if (allocator->credit == 0) /* a large block, which may be gone before the next renewal */
        note_live(allocator, used_length(allocator));
    return index;
}

/* Returns a live block, or NONE. A Request would be passed in memory on small processors. */
static uint32_t allocate(BuddyAllocator *allocator, uint32_t length, uint32_t mask) {
    const Request request = {length, mask};
    const uint32_t index = is_deferred(allocator) ? allocate_deferring(allocator, request)
                                                  : fit_allocate(allocator, request);
    if (allocator->tracks_peak && index != NONE)
        track(allocator, end_of(allocator, index) - index, 0);
    ASSERT(index == NONE || (kind_at(allocator, index) == LIVE && (index & mask) == 0));
    ASSERT(index == NONE || end_of(allocator, index) - index >= length);
    return index;
}

static INLINE void release(BuddyAllocator *allocator, uint32_t index) {
    ASSERT(kind_at(allocator, index) == LIVE);
    if (ANNOTATES || allocator->tracks_peak) {
        const uint32_t length = end_of(allocator, index) - index;
        forbid_range(allocator, index, length);
        track(allocator, 0, length);
    }
    fit_release(allocator, index);
    ASSERT(state_at(allocator, start_of(allocator, index)) != BUDDY_BLOCK_LIVE);
}

static INLINE void *allocate_pointer(BuddyAllocator *allocator, size_t size, size_t alignment) {
    const Request request = REQUEST(allocator, size, alignment);
    const uint32_t index =
        allocator->region ? allocate(allocator, request.length, request.mask) : NONE;
    if (RARELY(index == NONE)) {
        fail_request(allocator, allocator->region ? BUDDY_REFUSED : BUDDY_OFFSETS_ONLY, size);
        return NULL;
    }
    PERMIT_UNSET(address_of(allocator, index), size);
    return address_of(allocator, index);
}

static INLINE bool is_live(const BuddyAllocator *allocator, Word index) {
    return index < allocator->block_count &&
           allocator->state->tags[index] - (unsigned)LIVE < ORDERS;
}

/* The index of the live block that starts at this pointer, or at this offset. NONE if none does. */
static INLINE uint32_t live_at_pointer(const BuddyAllocator *allocator, const void *block) {
    const size_t index = index_at(allocator, block);
    return is_live(allocator, index) && allocator->region ? (uint32_t)index : NONE;
}

static uint32_t live_at_offset(const BuddyAllocator *allocator, uint64_t offset) {
    const uint32_t index = index_of(allocator, offset);
    return offset == bytes_in(allocator, index) && is_live(allocator, index) ? index : NONE;
}

/* What is wrong with a pointer or an offset that lies in the basic block `index`, and at which no
 * live block starts. */
static BuddyStatus diagnose(const BuddyAllocator *allocator, Word index) {
    if (index >= allocator->block_count)
        return BUDDY_FOREIGN_POINTER;
    const BuddyBlockState state = state_at(allocator, start_of(allocator, (uint32_t)index));
    return state == BUDDY_BLOCK_LIVE       ? BUDDY_INTERIOR_POINTER
           : state == BUDDY_BLOCK_RESERVED ? BUDDY_FOREIGN_POINTER
                                           : BUDDY_ALREADY_FREE;
}

static OUT_OF_LINE BuddyStatus reject_offset(const BuddyAllocator *allocator, uint64_t offset,
                                             uint64_t size) {
    const Word index = (Word)smaller(offset >> allocator->shift, NONE);
    return report(allocator, diagnose(allocator, index), size, offset, NULL);
}

/* A pointer below the region wraps round, to an offset beyond it. */
static OUT_OF_LINE BuddyStatus reject_pointer(const BuddyAllocator *allocator, const void *block,
                                              size_t size) {
    if (!allocator->region)
        return report(allocator, BUDDY_FOREIGN_POINTER, size, BUDDY_NO_OFFSET, block);
    const size_t offset = (uintptr_t)block - (uintptr_t)allocator->region;
    return report(allocator, diagnose(allocator, offset >> allocator->shift), size, offset, block);
}

static INLINE BuddyStatus free_pointer(BuddyAllocator *allocator, const void *block) {
    const uint32_t index = live_at_pointer(allocator, block);
    if (RARELY(index == NONE))
        return block ? reject_pointer(allocator, block, 0) : BUDDY_OK;
    release(allocator, index);
    return BUDDY_OK;
}

static bool accepts_alignment(BuddyAllocator *allocator, size_t alignment, size_t size) {
    const bool is_possible = is_power_of_two(alignment) && alignment <= region_alignment(allocator);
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
    const uint32_t index = live_at_pointer(allocator, block);
    if (index == NONE)
        return 0;
    const uint32_t length = end_of(allocator, index) - index;
    permit_range(allocator, index, length);
    return size_of(allocator, length);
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
    const Request request = REQUEST(allocator, size, alignment);
    return give_offset(allocator, allocate(allocator, request.length, request.mask), size, offset);
}

BuddyStatus buddy_free_offset(BuddyAllocator *allocator, uint64_t offset) {
    const uint32_t index = live_at_offset(allocator, offset);
    if (index == NONE)
        return reject_offset(allocator, offset, 0);
    release(allocator, index);
    return BUDDY_OK;
}

#endif
