/* Making the lists again from the tags: after a write into a free block, for a reset, and after a
 * call that was cut off. The last two keep some blocks, and free each row of others between them.
 */
#ifndef CORE_REBUILD_H
#define CORE_REBUILD_H

#include "ranges.h"
#include "requests.h"

/* The callback comes first, so that the lists are sound on return whatever it writes. */
PRIVATE OUT_OF_LINE void repair(BuddyAllocator *allocator) {
    allocator->state->repairs++;
    report(allocator, BUDDY_DAMAGED_LINKS, 0, BUDDY_NO_OFFSET, NULL);
    empty_all_lists(allocator);
    for (uint32_t at = 0; at < allocator->block_count;)
        at = list_again(allocator, at);
}

static void free_row(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    free_range(allocator, from, to);
    forbid_range(allocator, from, to - from);
}

static void restore_peak(BuddyAllocator *allocator) {
    if (allocator->tracks_peak)
        set_peak(allocator,
                 (uint32_t)smaller((uint64_t)peak_of(allocator)->length, allocator->block_count));
}

void buddy_reset(BuddyAllocator *allocator) {
    const uint64_t root = allocator->state->root;
    if (root != BUDDY_NO_OFFSET &&
        state_at(allocator, start_of(allocator, index_of(allocator, root))) != BUDDY_BLOCK_RESERVED)
        allocator->state->root = BUDDY_NO_OFFSET;
    list_held(allocator);
    empty_all_lists(allocator);
    uint32_t row = 0;
    for (uint32_t at = 0; at < allocator->block_count;) {
        if (state_at(allocator, at) == BUDDY_BLOCK_RESERVED) {
            free_row(allocator, row, at);
            row = at = end_of(allocator, at);
        } else {
            at = absorb(allocator, at, row);
        }
    }
    free_row(allocator, row, allocator->block_count);
    restore_peak(allocator);
    allocator->credit = allocator->most_live = 0; /* as in a new handle */
    ASSERT(used_length(allocator) == 0);
}

static void recover(BuddyAllocator *allocator) {
    State *const state = allocator->state;
    empty_all_lists(allocator);
    forget_held(allocator);
    state->reserved = 0;
    for (uint32_t row = 0; row < allocator->block_count;) {
        const Range block = restore(allocator, row);
        forbid_range(allocator, row, block.from - row);
        if (span(block) != 0 && state_at(allocator, block.from) == BUDDY_BLOCK_RESERVED)
            state->reserved += span(block);
        row = block.to;
    }
    restore_peak(allocator);
    if (!is_root(allocator, state->root)) /* a 32-bit processor had written half of it */
        state->root = BUDDY_NO_OFFSET;
    state->repairs++;
}

#endif
