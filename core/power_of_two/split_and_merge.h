/* The buddy algorithm, whole. If you read one file, read this one.
 *
 *   1. Every block is 2^order basic blocks long and starts at a multiple of its length. So the
 *      block at `index` has exactly one buddy, at index ^ 2^order.
 *   2. To allocate, take the smallest free block that is large enough, and split it in halves
 *      until it just fits.
 *   3. To free, merge the block with its buddy for as long as that buddy is free.
 *
 * An index counts basic blocks from the start of the region. The tag at a block's index is its kind
 * plus its order, such as LIVE + 3, and all its other tags are INSIDE. Each order has a doubly
 * linked list of its free blocks; `push` tags a block and puts it on one.
 *
 * With eager merging, buddy_alloc comes down to plain_allocate, and buddy_free to plain_free. By
 * default, freed blocks are parked for reuse first, and `split` and `merge` run when that is not
 * enough.
 */
#ifndef CORE_POWER_OF_TWO_SPLIT_AND_MERGE_H
#define CORE_POWER_OF_TWO_SPLIT_AND_MERGE_H

#include "../lists.h"

enum { FREE = 2 * ORDERS }; /* the kind of a block that is on a free list */
enum { NO_ORDER = ORDERS };

static unsigned order_at(const BuddyAllocator *allocator, uint32_t index) {
    return number_at(allocator, index);
}

/* Rule 1. */
static uint32_t buddy_of(uint32_t index, unsigned order) {
    return index ^ length_of(order);
}

static inline List free_list(const BuddyAllocator *allocator, size_t order) {
    ASSERT(order < ORDERS);
    Lists *const lists = free_lists(allocator->state);
    return (List){&lists->head[order], &lists->count[order], FREE + (unsigned)order};
}

/* Rule 2, first half: the smallest order from `wanted` up that has a free block, or NO_ORDER. */
static inline size_t smallest_free_order(const BuddyAllocator *allocator, size_t wanted) {
    const uint32_t *const counts = free_lists(allocator->state)->count;
    const size_t orders = allocator->list_count;
    size_t order = wanted;
    ASSERT(wanted < ORDERS);
    while (counts[order] == 0)
        if (++order >= orders)
            return NO_ORDER;
    return order;
}

/* Rule 2, second half: halves the block at `index` until it has the order `wanted`, and makes it
 * live. The lower half is kept each time. The upper half goes on its free list, which is empty, or
 * else that smaller order would have been chosen.
 *
 *     [               8               ]
 *     [ 1 | 1 |   2   |       4       ]
 *      kept  `--- free ---------------'
 */
static inline void split(BuddyAllocator *allocator, uint32_t index, size_t order, size_t wanted) {
    ASSERT(wanted <= order && index % length_of((unsigned)order) == 0);
    while (order-- > wanted)
        push_first(allocator, free_list(allocator, order), buddy_of(index, (unsigned)order));
    set_tag(allocator, index, LIVE + (unsigned)wanted);
}

/* Returns a live block of order `wanted`, or NONE if no free block holds one. */
static inline uint32_t plain_allocate(BuddyAllocator *allocator, unsigned wanted) {
    const size_t order = smallest_free_order(allocator, wanted);
    if (order == NO_ORDER)
        return NONE;
    const uint32_t index = take_first(allocator, free_list(allocator, order));
    split(allocator, index, order, wanted);
    return index;
}

/* Rule 3. A buddy that is live, parked, split or past the end has some other tag, and ends it.
 *
 *     [ free | this |    free     |           live            ]
 *     [    this     |    free     |           live            ]
 *     [           this            |           live            ]
 */
static inline void merge(BuddyAllocator *allocator, uint32_t index, unsigned order) {
    ASSERT(index % length_of(order) == 0);
    set_tag(allocator, index, INSIDE);
    while (has_tag(allocator, buddy_of(index, order), FREE + order)) {
        const uint32_t buddy = buddy_of(index, order);
        unlink_from(allocator, free_list(allocator, order), buddy);
        set_tag(allocator, buddy, INSIDE);
        index &= buddy;
        order++;
    }
    push(allocator, free_list(allocator, order), index);
    ASSERT(!has_tag(allocator, buddy_of(index, order), FREE + order));
}

/* Frees the live block at `index`. It has no header: its tag has kept its order. */
static inline void plain_free(BuddyAllocator *allocator, uint32_t index) {
    ASSERT(kind_at(allocator, index) != FREE && kind_at(allocator, index) != INSIDE);
    merge(allocator, index, order_at(allocator, index));
}

#endif
