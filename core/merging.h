/* Merging the parked blocks, which deferred merging has put off. */
#ifndef CORE_MERGING_H
#define CORE_MERGING_H

#include "fit.h"

static Total total_parked(const BuddyAllocator *allocator) {
    Total total = {0, 0};
    for (unsigned stack = 0; is_deferred(allocator) && stack < ORDERS; stack++) {
        total.blocks += stacks(allocator->state)->count[stack];
        total.length += stacks(allocator->state)->count[stack] * stack_length(allocator, stack);
    }
    return total;
}

/* Merges the parked blocks by one pass over all blocks' tags. A row of parked neighbours is freed
 * as one range, and their memory is never read. */
static void sweep_parked(BuddyAllocator *allocator) {
    uint32_t row = 0;
    for (uint32_t at = 0; at < allocator->block_count;) {
        if (kind_at(allocator, at) == PARKED) {
            /* Blocks of one size let the processor load several tags at once. */
            const unsigned stack = number_at(allocator, at);
            const uint32_t length = stack_length(allocator, stack);
            for (; has_tag(allocator, at, PARKED + stack); at += length)
                absorb(allocator, at, row);
            continue;
        }
        const uint32_t next = end_of(allocator, at);
        free_range(allocator, row, at); /* which may merge with this block, and with more */
        const bool was_merged = next < allocator->block_count && kind_at(allocator, next) == INSIDE;
        row = at = was_merged ? end_of(allocator, start_of(allocator, next)) : next;
    }
    free_range(allocator, row, allocator->block_count);
    empty_lists(stacks(allocator->state));
}

static void merge_one_parked(BuddyAllocator *allocator, unsigned stack) {
    const uint32_t index = top_parked(allocator, stack);
    const uint32_t end = absorb(allocator, index, index);
    drop_parked(allocator, stack, index);
    free_range(allocator, index, end);
}

/* A block that is aligned, or resized in place, joins its size without having been popped. Were
 * that all, a loop would park one more of them in each round, until they filled the region. So such
 * a block is never parked. Where a fit cannot mark it, it pays by merging a parked block instead.
 * One that has shrunk pins the block that it came from, so it pays for every size up to that. */
static void pay_for(BuddyAllocator *allocator, uint32_t index, unsigned old_stack) {
    if (forbid_parking(allocator, index))
        return;
    const unsigned own = number_at(allocator, index);
    for (unsigned stack = old_stack > own ? 0 : own; stack == own || stack < old_stack; stack++)
        if (stacks(allocator->state)->count[stack] != 0)
            merge_one_parked(allocator, stack);
}

/* A full region asks this in most requests, so the loop is one that compilers can vectorise. */
static INLINE uint32_t count_parked(const BuddyAllocator *allocator) {
    const uint32_t *const counts = stacks(allocator->state)->count;
    uint32_t blocks = 0;
    UNROLLED
    for (unsigned stack = 0; stack < ORDERS; stack++)
        blocks += counts[stack];
    return blocks;
}

/* Following a parked block's link costs a cache miss, as much as reading SWEEP_RATIO tags. So a
 * sweep is the cheaper way unless parked blocks may be rarer than that. */
static bool is_worth_a_sweep(const BuddyAllocator *allocator, uint32_t parked_blocks) {
    enum { SWEEP_RATIO = 16 };
    if (parked_blocks <= SWEEP_RATIO) /* these take less time to merge than the sums below */
        return false;
    const Total listed = total_free(allocator);
    const uint32_t in_use = allocator->block_count - total_parked(allocator).length - listed.length;
    return parked_blocks > (in_use + parked_blocks + listed.blocks) / SWEEP_RATIO;
}

/* Merges all that is parked. False if all was merged already. */
static OUT_OF_LINE bool merge_parked(BuddyAllocator *allocator) {
    const bool has_settled = settle(allocator);
    const uint32_t blocks = is_deferred(allocator) ? count_parked(allocator) : 0;
    if (blocks == 0)
        return has_settled;
    if (is_worth_a_sweep(allocator, blocks)) {
        sweep_parked(allocator);
        return true;
    }
    unsigned stack = 0;
    for (uint32_t left = blocks; left != 0; left--) {
        while (stacks(allocator->state)->count[stack] == 0)
            stack++;
        merge_one_parked(allocator, stack);
    }
    return true;
}

size_t buddy_merge(BuddyAllocator *allocator, size_t most) {
    for (unsigned stack = 0; is_deferred(allocator) && stack < ORDERS; stack++)
        for (; most > 0 && stacks(allocator->state)->count[stack] != 0; most--)
            merge_one_parked(allocator, stack);
    return (size_t)total_parked(allocator).blocks;
}

#endif
