/* Allocating, freeing and reserving with packed fit. fit.h has the contracts. */
#ifndef CORE_PACKED_OPERATIONS_H
#define CORE_PACKED_OPERATIONS_H

#include "current.h"

static inline uint32_t packed_stack_length(unsigned stack) {
    return stack + 1;
}

/* The runs are not counted, so they have a length and no number. */
static Total packed_total_free(const BuddyAllocator *allocator) {
    const Runs *const runs = allocator->runs;
    return (Total){0, runs->listed_length + span(runs->current[FOR_SHORT]) +
                          span(runs->current[FOR_LONG])};
}

static INLINE uint32_t allocate_in(BuddyAllocator *allocator, uint32_t run, Request request) {
    if (RARELY(run == NONE))
        return NONE;
    const uint32_t index = align_up(run, request.mask);
    carve(allocator, run, (Range){index, index + request.length}, LIVE);
    return index;
}

static uint32_t allocate_deferred(BuddyAllocator *allocator, Request request) {
    if (request.mask == 0)
        return request.length < LONG ? allocate_short(allocator, request.length)
                                     : allocate_long(allocator, request.length);
    retire(allocator, &allocator->runs->current[FOR_LONG]);
    return allocate_in(allocator, find_run(allocator, request), request);
}

static INLINE uint32_t packed_allocate(BuddyAllocator *allocator, Request request) {
    return is_deferred(allocator) ? allocate_deferred(allocator, request)
                                  : allocate_in(allocator, find_run(allocator, request), request);
}

static uint32_t packed_search(BuddyAllocator *allocator, Request request) {
    return allocate_in(allocator, find_any_run(allocator, request), request);
}

static INLINE void packed_free_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    if (from != to)
        join(allocator, from, to);
}

/* The same for memory that a live block gives up, which may join a current run. */
static INLINE void give_up(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    if (!is_deferred(allocator))
        join(allocator, from, to);
    else if (!extend_long_run(allocator, from, to))
        join_or_extend(allocator, from, to);
}

static bool packed_forbid_parking(BuddyAllocator *allocator, uint32_t index) {
    if (has_property(allocator, MARKS_UNPARKABLE) && number_at(allocator, index) != LONG - 1)
        pass_for_long(allocator, index);
    return number_at(allocator, index) == LONG - 1;
}

static INLINE void packed_release(BuddyAllocator *allocator, uint32_t index) {
    const uint32_t length = tagged_length(allocator, index);
    if (!is_deferred(allocator) || number_at(allocator, index) == LONG - 1)
        give_up(allocator, index, index + length);
    else
        push_parked(allocator->state, index, (size_t)length - 1, links_of(allocator, index));
}

/* The range keeps one tag, or it would count as part of the block before it. */
static inline uint32_t packed_absorb(BuddyAllocator *allocator, uint32_t index, uint32_t from) {
    const uint32_t end = packed_end_of(allocator, index);
    set_tag(allocator, index, index == from ? LOOSE : INSIDE);
    return end;
}

static void packed_reserve_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    tag_packed(allocator, from, to - from, PACKED_RESERVED);
}

static void packed_claim(BuddyAllocator *allocator, Range range, BuddyBlockState state) {
    carve(allocator, packed_start_of(allocator, range.from), range,
          state == BUDDY_BLOCK_LIVE ? LIVE : PACKED_RESERVED);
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
    for (uint32_t at = from; at < to;)
        at = packed_absorb(allocator, at, from);
    packed_free_range(allocator, from, to);
}

#endif
