/* Exact fit: a block keeps only the basic blocks that it needs, and the rest are freed.
 *
 * It stays within rule 1, so it tags what it keeps as a live block and a tail, one piece for each
 * bit of the length. Without exact fit, a block is one piece, and these functions come to nothing.
 *
 *     [     LIVE 4     | TAIL 1 | FREE 1 |   FREE 2   ]      5 of 8
 */
#ifndef CORE_POWER_OF_TWO_EXACT_H
#define CORE_POWER_OF_TWO_EXACT_H

#include "pieces.h"

enum { TAIL = 4 * ORDERS }; /* the kind of a further piece of the live block before it */

static INLINE bool is_exact(const BuddyAllocator *allocator) {
    return HAS_EXACT_FIT && (FIT_IS_FIXED || allocator->fit == BUDDY_FIT_EXACT);
}

/* The basic blocks that a request keeps, of a block of its order. */
static uint32_t length_for(const BuddyAllocator *allocator, Request request, unsigned order) {
    return is_exact(allocator) ? request.length : length_of(order);
}

static bool is_tail(const BuddyAllocator *allocator, uint32_t index) {
    return HAS_EXACT_FIT && index < allocator->block_count && kind_at(allocator, index) == TAIL;
}

static uint32_t power_start_of(const BuddyAllocator *allocator, uint32_t index) {
    index = block_around(allocator, index);
    while (kind_at(allocator, index) == TAIL) /* each piece is one bit of the length */
        index &= index - 1;
    return index;
}

static inline uint32_t power_end_of(const BuddyAllocator *allocator, uint32_t index) {
    uint32_t end = block_after(allocator, index);
    while (is_tail(allocator, end))
        end = block_after(allocator, end);
    return end;
}

/* The last piece is tagged first, so that a block which had another length changes in one write. */
static void tag_pieces(BuddyAllocator *allocator, uint32_t index, uint32_t length) {
    ASSERT(length != 0 && length <= allocator->block_count - index);
    while (length != 0) {
        const uint32_t start = length & (length - 1);
        set_tag(allocator, index + start, (start == 0 ? LIVE : TAIL) + highest_bit(length - start));
        length = start;
    }
}

/* Makes a live block of `length` out of the start of a range, and frees the rest. */
static inline void keep_pieces(BuddyAllocator *allocator, Range range, uint32_t length) {
    ASSERT(length <= span(range));
    tag_pieces(allocator, range.from, length);
    power_free_range(allocator, range.from + length, range.to);
    ASSERT(power_end_of(allocator, range.from) == range.from + length);
}

/* Clears the tail of the block that was `old`, but for pieces that its first `kept` still have. */
static inline void drop_tail(BuddyAllocator *allocator, Range old, uint32_t kept) {
    for (uint32_t piece = span(old); (piece &= piece - 1) != 0;)
        if (piece >= kept || kept - piece >= (piece & (0U - piece)))
            set_tag(allocator, old.from + piece, INSIDE);
}

static OUT_OF_LINE void free_pieces(BuddyAllocator *allocator, uint32_t index) {
    ASSERT(kind_at(allocator, index) == LIVE);
    do {
        const uint32_t next = block_after(allocator, index);
        plain_free(allocator, index);
        index = next;
    } while (is_tail(allocator, index));
}

/* Whether the piece at `index` can follow the one at `before`, in the tail of a live block. */
static bool continues(const BuddyAllocator *allocator, uint32_t before, uint32_t index) {
    return is_exact(allocator) && order_at(allocator, index) < order_at(allocator, before) &&
           (kind_at(allocator, before) == TAIL ||
            (kind_at(allocator, before) == LIVE &&
             buddy_of(before, order_at(allocator, before)) == index));
}

#endif
