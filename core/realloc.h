/* Resizing a block: where it is if the fit can, and otherwise by a move. */
#ifndef CORE_REALLOC_H
#define CORE_REALLOC_H

#include "requests.h"

static uint32_t resize(BuddyAllocator *allocator, uint32_t index, uint64_t size, uint64_t alignment,
                       Attempt attempt) {
    const uint32_t old_length = allocator->tracks_peak ? end_of(allocator, index) - index : 0;
    const uint32_t start = fit_resize(allocator, index, size, alignment, attempt);
    if (allocator->tracks_peak && start != NONE) {
        const uint32_t end = end_of(allocator, start);
        track(allocator, 0, end > index ? old_length : 0);
        track(allocator, end - start, end > index ? 0 : old_length);
    }
    return start;
}

/* Moves a live block to a new one, or returns NONE with all merged. */
static uint32_t move(BuddyAllocator *allocator, uint32_t index, uint64_t size, uint64_t alignment) {
    const uint32_t moved = allocate(allocator, size, alignment);
    if (moved == NONE)
        return NONE;
    copy_block(
        allocator, moved, index,
        (uint32_t)smaller(end_of(allocator, index) - index, length_holding(allocator, size)));
    BARRIER();
    release(allocator, index);
    return moved;
}

/* Returns where the block now starts, or NONE. */
static uint32_t resize_or_move(BuddyAllocator *allocator, uint32_t old, uint64_t size,
                               uint64_t alignment) {
    uint32_t index = resize(allocator, old, size, alignment, FIRST_TRY);
    if (index == NONE)
        index = move(allocator, old, size, alignment);
    if (index == NONE) /* neighbours that were parked are free by now */
        index = resize(allocator, old, size, alignment, LAST_TRY);
    return index;
}

static void *reallocate(BuddyAllocator *allocator, void *block, size_t size, size_t alignment) {
    const uint64_t offset = offset_of(allocator, block);
    const BuddyStatus status = validate(allocator, offset);
    if (status != BUDDY_OK) {
        report(allocator, status, size, offset, block);
        return NULL;
    }
    const uint32_t index = resize_or_move(allocator, index_of(allocator, offset), size, alignment);
    if (index == NONE) {
        fail_request(allocator, BUDDY_REFUSED, size);
        return NULL;
    }
    PERMIT(address_of(allocator, index), size);
    return address_of(allocator, index);
}

void *buddy_realloc(BuddyAllocator *allocator, void *block, size_t size) {
    return block ? reallocate(allocator, block, size, 1) : buddy_alloc(allocator, size);
}

void *buddy_aligned_realloc(BuddyAllocator *allocator, void *block, size_t alignment, size_t size) {
    if (!accepts_alignment(allocator, alignment, size))
        return NULL;
    return block ? reallocate(allocator, block, size, alignment)
                 : allocate_pointer(allocator, size, alignment);
}

BuddyStatus buddy_realloc_offset(BuddyAllocator *allocator, uint64_t alignment, uint64_t size,
                                 uint64_t *offset) {
    if (!is_power_of_two(alignment))
        return fail_request(allocator, BUDDY_BAD_ALIGNMENT, size);
    const BuddyStatus status = validate(allocator, *offset);
    if (status != BUDDY_OK)
        return report(allocator, status, size, *offset, NULL);
    const uint32_t index = resize_or_move(allocator, index_of(allocator, *offset), size, alignment);
    return give_offset(allocator, index, size, offset);
}

#endif
