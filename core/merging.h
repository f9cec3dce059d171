/* Merging the parked blocks, which deferred merging has put off. */
#ifndef CORE_MERGING_H
#define CORE_MERGING_H

#include "fit.h"

static INLINE uint32_t count_parked(const BuddyAllocator *allocator) {
    return count_blocks(stacks(allocator->state));
}

static uint32_t parked_length(const BuddyAllocator *allocator) {
    return is_deferred(allocator) ? length_on_stacks(allocator) : 0;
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

/* Merges `blocks` parked blocks, the longest first, and then more until they add up to `length`.
 * That much must be parked. Returns the length that was merged. */
static uint32_t merge_longest(BuddyAllocator *allocator, uint32_t blocks, uint32_t length) {
    ASSERT(blocks <= count_parked(allocator) && length <= parked_length(allocator));
    unsigned stack = is_packed(allocator) ? ORDERS - 1 : allocator->list_count - 1U;
    uint32_t merged = 0;
    for (uint32_t done = 0; done < blocks || merged < length; done++) {
        while (!has_parked(allocator, stack))
            stack--;
        merge_one_parked(allocator, stack);
        merged += stack_length(allocator, stack);
    }
    return merged;
}

/* Following a parked block's link costs a cache miss, as much as reading SWEEP_RATIO tags. So a
 * sweep is the cheaper way unless parked blocks may be rarer than that. */
static bool is_worth_a_sweep(const BuddyAllocator *allocator, uint32_t parked_blocks) {
    enum { SWEEP_RATIO = 16 };
    if (parked_blocks <= SWEEP_RATIO) /* these take less time to merge than the sums below */
        return false;
    const Total listed = total_free(allocator);
    const uint32_t in_use = allocator->block_count - parked_length(allocator) - listed.length;
    return parked_blocks > (in_use + parked_blocks + listed.blocks) / SWEEP_RATIO;
}

/* Merges all that is parked. False if all was merged already. */
static OUT_OF_LINE bool merge_parked(BuddyAllocator *allocator) {
    const bool has_listed = list_held(allocator);
    const uint32_t blocks = is_deferred(allocator) ? count_parked(allocator) : 0;
    if (blocks == 0)
        return has_listed;
    if (is_worth_a_sweep(allocator, blocks))
        sweep_parked(allocator);
    else
        merge_longest(allocator, blocks, 0);
    ASSERT(count_parked(allocator) == 0);
    return true;
}

size_t buddy_merge(BuddyAllocator *allocator, size_t most) {
    if (!is_deferred(allocator))
        return 0;
    merge_longest(allocator, (uint32_t)smaller(most, count_parked(allocator)), 0);
    return (size_t)count_parked(allocator);
}

#endif
