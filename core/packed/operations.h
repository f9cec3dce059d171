/* Allocating, freeing and reserving with packed fit. fit.h has the contracts. */
#ifndef CORE_PACKED_OPERATIONS_H
#define CORE_PACKED_OPERATIONS_H

#include "../bytes.h"
#include "current.h"

PRIVATE void merge_parked(BuddyAllocator *allocator); /* in merging.h */

static inline uint32_t packed_stack_length(unsigned stack) {
    return stack + 1;
}

/* The runs are not counted, so they have a length and no number. */
static Total packed_total_free(const BuddyAllocator *allocator) {
    const Runs *const runs = runs_of(allocator);
    return (Total){0, runs->listed_length + span(runs->current[FOR_SHORT]) +
                          span(runs->current[FOR_LONG])};
}

/* Takes a run with room off its list, after merging and searching if need be. Empty if none has. */
static inline Range take_run(BuddyAllocator *allocator, uint32_t length, uint32_t mask) {
    uint32_t index = find_run(allocator, length, mask);
    if (RARELY(index == NONE) && allocator->merge == BUDDY_MERGE_DEFERRED) {
        merge_parked(allocator);
        index = find_run(allocator, length, mask);
        if (index == NONE)
            index = find_any_run(allocator, length, mask);
    }
    return (Range){index, index == NONE ? NONE : remove_run(allocator, index)};
}

/* A short block is a parked one, or comes from its current run. When that is used up, the start of
 * the smallest run that serves takes its place. Failing that, the far end of the other current run
 * does, where short blocks stay out of the way of long ones. */
static uint32_t allocate_short(BuddyAllocator *allocator, uint32_t length) {
    enum { MOST = 256 };
    Range *const current = &runs_of(allocator)->current[FOR_SHORT];
    Range *const other = &runs_of(allocator)->current[FOR_LONG];
    const unsigned stack = (unsigned)length - 1;
    if (allocator->state->parked.count[stack] != 0)
        return take_parked(allocator, stack, LIVE + stack);
    if (span(*current) >= length)
        return cut_from(allocator, current, length);
    retire(allocator, current);
    if (span(*other) > MOST && find_run(allocator, length, 0) == NONE) {
        *current = (Range){other->to - MOST, other->to};
        other->to -= MOST;
        set_tag(allocator, current->from, LOOSE);
    } else {
        const Range run = take_run(allocator, length, 0);
        if (run.from == NONE)
            return NONE;
        *current = (Range){run.from, (uint32_t)smaller(run.to, run.from + MOST)};
        packed_free_range(allocator, current->to, run.to);
    }
    return cut_from(allocator, current, length);
}

static uint32_t packed_allocate(BuddyAllocator *allocator, uint64_t size, uint64_t alignment) {
    const uint32_t length = length_holding(allocator, size);
    const uint32_t mask = mask_for(allocator, alignment);
    if (length < LONG && mask == 0 && allocator->merge == BUDDY_MERGE_DEFERRED)
        return allocate_short(allocator, length);
    if (length > allocator->block_count)
        return NONE;
    Range *const current = &runs_of(allocator)->current[FOR_LONG];
    const bool is_quick = mask == 0 && is_roomy(allocator);
    if (is_quick && length <= span(*current))
        return cut_from(allocator, current, length);
    retire(allocator, current);
    const Range run = take_run(allocator, length, mask);
    if (run.from == NONE)
        return NONE;
    if (is_quick) {
        *current = run;
        return cut_from(allocator, current, length);
    }
    const uint32_t index = align_up(run.from, mask);
    keep(allocator, run, (Range){index, index + length}, LIVE);
    return index;
}

static inline void packed_release(BuddyAllocator *allocator, uint32_t index) {
    const unsigned stack = number_at(allocator, index);
    if (allocator->merge == BUDDY_MERGE_DEFERRED && stack != LONG - 1)
        push_parked(allocator->state, index, stack, links_of(allocator, index));
    else
        release_long(allocator, index, packed_end_of(allocator, index));
}

/* The range keeps one tag, or it would count as part of the block before it. */
static inline uint32_t packed_absorb(BuddyAllocator *allocator, uint32_t index, uint32_t from) {
    const uint32_t end = packed_end_of(allocator, index);
    set_tag(allocator, index, index == from ? LOOSE : INSIDE);
    return end;
}

/* Takes whole runs or reserved blocks out of the records, from the one at `from` until `to` is
 * covered. Returns where the last one ended. */
static uint32_t take_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    uint32_t at = from;
    while (at < to) {
        const uint32_t end =
            is_run(allocator, at) ? remove_run(allocator, at) : packed_end_of(allocator, at);
        set_tag(allocator, at, at == from ? LOOSE : INSIDE);
        at = end;
    }
    return at;
}

static void packed_reserve_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    tag_packed(allocator, from, to - from, PACKED_RESERVED);
}

static void packed_reserve(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    const uint32_t start = packed_start_of(allocator, from);
    keep(allocator, (Range){start, take_range(allocator, start, to)}, (Range){from, to},
         PACKED_RESERVED);
}

/* Cuts the reserved block that holds `index`, so that one starts there. The upper part is tagged
 * first, so that no part is ever without a tag. */
static void cut_reserved(BuddyAllocator *allocator, uint32_t index) {
    const uint32_t start =
        index < allocator->block_count ? packed_start_of(allocator, index) : index;
    if (start == index)
        return;
    packed_reserve_range(allocator, index, packed_end_of(allocator, start));
    packed_reserve_range(allocator, start, index);
}

static void packed_unreserve(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    cut_reserved(allocator, from);
    cut_reserved(allocator, to);
    join(allocator, from, take_range(allocator, from, to));
}

#endif
