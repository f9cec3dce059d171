/* Between the caller's bytes and pointers, and the indices and lengths of the other parts. */
#ifndef CORE_BYTES_H
#define CORE_BYTES_H

#include "state.h"

static uint64_t bytes_in(const BuddyAllocator *allocator, uint32_t length) {
    return (uint64_t)length << allocator->shift;
}

/* The same for a region in memory, whose sizes all fit a size_t. */
static INLINE size_t size_of(const BuddyAllocator *allocator, uint_fast32_t length) {
    return (size_t)length << allocator->shift;
}

static INLINE void *address_of(const BuddyAllocator *allocator, uint_fast32_t index) {
    ASSERT(allocator->region && index <= allocator->block_count);
    return allocator->region + size_of(allocator, index);
}

static size_t region_alignment(const BuddyAllocator *allocator) {
    return (size_t)1 << allocator->alignment_shift;
}

static uint32_t index_of(const BuddyAllocator *allocator, uint64_t offset) {
    return (uint32_t)(offset >> allocator->shift);
}

/* The index at which a pointer points. Its offset is rotated, not shifted, so that a misaligned one
 * gives a huge index, as one outside the region does. One comparison then rejects both. */
static INLINE size_t index_at(const BuddyAllocator *allocator, const void *block) {
    const size_t offset = (uintptr_t)block - (uintptr_t)allocator->region;
    const unsigned shift = allocator->shift;
    return offset >> shift | offset << (0U - shift) % SIZE_BITS;
}

/* What is asked for, in basic blocks. */
typedef struct {
    uint32_t length; /* beyond any region, one number stands for all */
    uint32_t mask;   /* the bits that the block's index must not have */
} Request;

/* A request for 0 bytes counts as one for 1. This is a macro, so that it works in the width of its
 * arguments: a size_t for pointers, and 64 bits for offsets. */
#define REQUEST(allocator, size, alignment)                                                        \
    ((Request){                                                                                    \
        (uint32_t)smaller(((size) - ((size) != 0)) >> (allocator)->shift,                          \
                          BUDDY_MAX_BASIC_BLOCKS) +                                                \
            1,                                                                                     \
        (uint32_t)smaller(((alignment)-1) >> (allocator)->shift, BUDDY_MAX_BASIC_BLOCKS - 1)})

typedef enum { FIRST_TRY, LAST_TRY } Attempt; /* the last is made with everything merged */

static INLINE void forbid_range(const BuddyAllocator *allocator, uint32_t index, uint32_t length) {
    if (allocator->region)
        FORBID(address_of(allocator, index), size_of(allocator, length));
}

static INLINE void permit_range(const BuddyAllocator *allocator, uint32_t index, uint32_t length) {
    if (allocator->region)
        PERMIT(address_of(allocator, index), size_of(allocator, length));
}

static INLINE void copy_block(BuddyAllocator *allocator, uint32_t to, uint32_t from,
                              uint32_t length) {
    ASSERT(length <= allocator->block_count - to && length <= allocator->block_count - from);
    if (!allocator->region)
        return;
    permit_range(allocator, to, length);
    permit_range(allocator, from, length);
    memmove(address_of(allocator, to), address_of(allocator, from), size_of(allocator, length));
}

#endif
