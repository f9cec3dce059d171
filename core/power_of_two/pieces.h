/* Finding blocks by rule 1, and covering a range of any length with them. */
#ifndef CORE_POWER_OF_TWO_PIECES_H
#define CORE_POWER_OF_TWO_PIECES_H

#include "../bytes.h"
#include "split_and_merge.h"

enum { RESERVED = 5 * ORDERS }; /* the kind of a block that is out of use */

static uint32_t block_after(const BuddyAllocator *allocator, uint32_t index) {
    return index + length_of(order_at(allocator, index));
}

/* The start of the block that holds `index`. By rule 1, it is `index` less some low bits. */
static uint32_t block_around(const BuddyAllocator *allocator, uint32_t index) {
    while (index != 0 && kind_at(allocator, index) == INSIDE)
        index &= index - 1;
    return index;
}

/* The least order whose blocks are longer than `last`. It may be ORDERS or more. */
static INLINE unsigned order_reaching(Word last) {
    return highest_bit(2 * last + 1);
}

static INLINE unsigned order_for(Request request) {
    const uint32_t last = (request.length - 1) | request.mask;
    return last >= BUDDY_MAX_BASIC_BLOCKS ? ORDERS : order_reaching(last);
}

/* The order of the largest block that can start at `from` and end by `to`. Repeating this covers
 * any range with blocks: 3..13 is 1 + 4 + 4 + 1. */
static unsigned order_between(uint32_t from, uint32_t to) {
    ASSERT(from < to);
    return lowest_bit(from | length_of(highest_bit(to - from)));
}

/* Frees a range that has no tags. A new region is such a range: 13 becomes 8 + 4 + 1. */
static void power_free_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    ASSERT(to <= allocator->block_count);
    while (from < to) {
        const unsigned order = order_between(from, to);
        merge(allocator, from, order);
        from += length_of(order);
    }
}

#endif
