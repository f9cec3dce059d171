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
 * With eager merging, buddy_alloc comes down to plain_allocate, and buddy_free to plain_free.
 */
#ifndef CORE_POWER_OF_TWO_SPLIT_AND_MERGE_H
#define CORE_POWER_OF_TWO_SPLIT_AND_MERGE_H

#include "../lists.h"

enum { FREE = 2 * ORDERS }; /* the kind of a block that is on a free list */

static unsigned order_at(const BuddyAllocator *allocator, uint32_t index) {
    return number_at(allocator, index);
}

/* Rule 1. */
static uint32_t buddy_of(uint32_t index, unsigned order) {
    return index ^ length_of(order);
}

static inline List free_list(const BuddyAllocator *allocator, unsigned order) {
    ASSERT(order < ORDERS);
    Lists *const lists = free_lists(allocator->state);
    return (List){&lists->head[order], &lists->count[order], FREE + order};
}

/* A block that is changing hands is on no list, and has no tag. */
static inline void remove_free(BuddyAllocator *allocator, uint32_t index, unsigned order) {
    unlink_from(allocator, free_list(allocator, order), index);
    set_tag(allocator, index, INSIDE);
}

/* Rule 2. The lower half is kept each time, and the upper half goes on its free list.
 *
 *     [               8               ]
 *     [ 1 | 1 |   2   |       4       ]
 *      kept  `--- free ---------------'
 */
static inline void split(BuddyAllocator *allocator, uint32_t index, unsigned order,
                         unsigned wanted) {
    while (order > wanted) {
        order--;
        push(allocator, free_list(allocator, order), buddy_of(index, order));
    }
}

/* Returns a live block of order `wanted`, or NONE if no free block holds one. */
static inline uint32_t plain_allocate(BuddyAllocator *allocator, unsigned wanted) {
    for (unsigned order = wanted; order < ORDERS; order++) {
        if (free_lists(allocator->state)->count[order] != 0) {
            const uint32_t index = first_of(allocator, free_list(allocator, order));
            remove_free(allocator, index, order);
            split(allocator, index, order, wanted);
            set_tag(allocator, index, LIVE + wanted);
            return index;
        }
    }
    return NONE;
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
        remove_free(allocator, buddy, order);
        index &= buddy;
        order++;
    }
    push(allocator, free_list(allocator, order), index);
}

/* Frees the live block at `index`. It has no header: its tag has kept its order. */
static inline void plain_free(BuddyAllocator *allocator, uint32_t index) {
    merge(allocator, index, order_at(allocator, index));
}

#endif
