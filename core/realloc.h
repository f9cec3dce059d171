/* Resizing a block: where it is if the fit can, and otherwise by a move. */
#ifndef CORE_REALLOC_H
#define CORE_REALLOC_H

#include "requests.h"

static INLINE uint32_t resize(BuddyAllocator *allocator, Range old, Request request,
                              Attempt attempt) {
    const uint32_t start = fit_resize(allocator, old, request, attempt);
    if (start == NONE || !(ANNOTATES || allocator->tracks_peak || is_deferred(allocator)))
        return start;
    const uint32_t end = end_of(allocator, start);
    forbid_range(allocator, old.from, span(old));
    forbid_range(allocator, start, end - start);
    track(allocator, 0, end > old.from ? span(old) : 0);
    track(allocator, end - start, end > old.from ? 0 : span(old));
    if (!is_deferred(allocator) || (start == old.from && end == old.to))
        return start;
    forbid_parking(allocator, start);
    if (end - start > span(old))
        spend_credit(allocator, end - start - span(old));
    return start;
}

/* Moves a live block to a new one, or returns NONE with all merged. */
static inline uint32_t move(BuddyAllocator *allocator, Range old, Request request) {
    const uint32_t moved = allocate(allocator, request.length, request.mask);
    if (moved == NONE)
        return NONE;
    copy_block(allocator, moved, old.from, (uint32_t)smaller(span(old), request.length));
    BARRIER();
    release(allocator, old.from);
    forbid_range(allocator, moved, request.length);
    ASSERT(kind_at(allocator, moved) == LIVE);
    return moved;
}

/* Returns where the block now starts, or NONE. By the last try, parked neighbours are free. */
static uint32_t resize_or_move(BuddyAllocator *allocator, uint32_t index, Request request) {
    const Range old = {index, end_of(allocator, index)};
    for (Attempt attempt = FIRST_TRY;; attempt = LAST_TRY) {
        index = resize(allocator, old, request, attempt);
        if (index != NONE || attempt == LAST_TRY || (index = move(allocator, old, request)) != NONE)
            return index;
    }
}

static INLINE void *reallocate(BuddyAllocator *allocator, void *block, size_t size,
                               size_t alignment) {
    uint32_t index = live_at_pointer(allocator, block);
    if (RARELY(index == NONE)) {
        reject_pointer(allocator, block, size);
        return NULL;
    }
    index = resize_or_move(allocator, index, REQUEST(allocator, size, alignment));
    if (RARELY(index == NONE)) {
        fail_request(allocator, BUDDY_REFUSED, size);
        return NULL;
    }
    PERMIT(address_of(allocator, index), size);
    return address_of(allocator, index);
}

void *buddy_aligned_realloc(BuddyAllocator *allocator, void *block, size_t alignment, size_t size) {
    if (!block)
        return buddy_aligned_alloc(allocator, alignment, size);
    return accepts_alignment(allocator, alignment, size)
               ? reallocate(allocator, block, size, alignment)
               : NULL;
}

/* Whether a block of the new size may start where the old one does, and would cover only free and
 * parked blocks besides. */
static bool has_room_in_place(const BuddyAllocator *allocator, Range old, Request request) {
    if (request.length > allocator->block_count - old.from)
        return false;
    const uint32_t length = length_at(allocator, old.from, request);
    if (length == 0 || length > allocator->block_count - old.from)
        return false;
    for (uint32_t at = old.to; at < old.from + length; at = end_of(allocator, at))
        if (state_at(allocator, at) != BUDDY_BLOCK_FREE &&
            state_at(allocator, at) != BUDDY_BLOCK_PARKED)
            return false;
    return true;
}

BuddyStatus buddy_resize(BuddyAllocator *allocator, void *block, size_t size) {
    const uint32_t index = live_at_pointer(allocator, block);
    if (index == NONE)
        return reject_pointer(allocator, block, size);
    const Range old = {index, end_of(allocator, index)};
    const Request request = REQUEST(allocator, size, (size_t)1);
    if (!has_room_in_place(allocator, old, request))
        return BUDDY_REFUSED;
    if (resize(allocator, old, request, FIRST_TRY) == NONE) { /* parked blocks are in the way */
        merge_parked(allocator);
        resize(allocator, old, request, FIRST_TRY);
    }
    ASSERT(kind_at(allocator, index) == LIVE && end_of(allocator, index) - index >= request.length);
    PERMIT(block, size);
    return BUDDY_OK;
}

BuddyStatus buddy_realloc_offset(BuddyAllocator *allocator, uint64_t alignment, uint64_t size,
                                 uint64_t *offset) {
    if (!is_power_of_two(alignment))
        return fail_request(allocator, BUDDY_BAD_ALIGNMENT, size);
    const uint32_t index = live_at_offset(allocator, *offset);
    if (index == NONE)
        return reject_offset(allocator, *offset, size);
    return give_offset(allocator,
                       resize_or_move(allocator, index, REQUEST(allocator, size, alignment)), size,
                       offset);
}

#endif
