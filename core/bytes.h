/* Between the caller's bytes and pointers, and the indices and lengths of the other parts. */
#ifndef CORE_BYTES_H
#define CORE_BYTES_H

#include "state.h"

static uint64_t bytes_in(const BuddyAllocator *allocator, uint32_t length) {
    return (uint64_t)length << allocator->shift;
}

static void *address_of(const BuddyAllocator *allocator, uint_fast32_t index) {
    return allocator->region + ((size_t)index << allocator->shift);
}

static uint32_t index_of(const BuddyAllocator *allocator, uint64_t offset) {
    return (uint32_t)(offset >> allocator->shift);
}

/* A pointer below the region wraps round, to an offset beyond it. */
static uint64_t offset_of(const BuddyAllocator *allocator, const void *block) {
    return allocator->region ? (uintptr_t)block - (uintptr_t)allocator->region : BUDDY_NO_OFFSET;
}

/* The offset of a request's last byte. A request for 0 bytes counts as one for 1. */
static uint64_t last_byte(uint64_t size) {
    return size - (size != 0);
}

/* The basic blocks that hold `size` bytes. Beyond any region, one number stands for all. */
static uint32_t length_holding(const BuddyAllocator *allocator, uint64_t size) {
    return (uint32_t)smaller(last_byte(size) >> allocator->shift, BUDDY_MAX_BASIC_BLOCKS) + 1;
}

/* The bits that the index of a block so aligned cannot have. */
static uint32_t mask_for(const BuddyAllocator *allocator, uint64_t alignment) {
    return (uint32_t)smaller((alignment - 1) >> allocator->shift, BUDDY_MAX_BASIC_BLOCKS - 1);
}

static void forbid_range(const BuddyAllocator *allocator, uint32_t index, uint32_t length) {
    if (allocator->region)
        FORBID(address_of(allocator, index), (size_t)bytes_in(allocator, length));
}

static void permit_range(const BuddyAllocator *allocator, uint32_t index, uint32_t length) {
    if (allocator->region)
        PERMIT(address_of(allocator, index), (size_t)bytes_in(allocator, length));
}

static void copy_block(BuddyAllocator *allocator, uint32_t to, uint32_t from, uint32_t length) {
    if (!allocator->region)
        return;
    permit_range(allocator, to, length);
    permit_range(allocator, from, length);
    memmove(address_of(allocator, to), address_of(allocator, from),
            (size_t)bytes_in(allocator, length));
}

typedef enum { FIRST_TRY, LAST_TRY } Attempt; /* at resizing a block where it is */

#endif
