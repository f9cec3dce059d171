/* Allocating, freeing and reserving with packed fit. fit.h has the contracts. */
#ifndef CORE_PACKED_OPERATIONS_H
#define CORE_PACKED_OPERATIONS_H

#include "../credit.h"
#include "current.h"

static inline uint32_t packed_stack_length(unsigned stack) {
    return stack + 1;
}

/* A block on stack k is added k + 1 times, which is quicker than multiplying. */
static OUT_OF_LINE uint32_t packed_length_on_stacks(const Lists *parked) {
    uint32_t blocks = 0;
    uint32_t length = 0;
    UNROLLED
    for (unsigned stack = ORDERS; stack-- > 0;) {
        blocks += parked->count[stack];
        length += blocks;
    }
    return length;
}

static INLINE unsigned packed_stack_for(Request request) {
    return request.mask == 0 && request.length < LONG ? (unsigned)request.length - 1 : NO_STACK;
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
    ASSERT(has_room(run, run_length(allocator, run), request));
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

static INLINE bool packed_can_be_parked(const BuddyAllocator *allocator, uint32_t index) {
    return number_at(allocator, index) != LONG - 1;
}

static void packed_forbid_parking(BuddyAllocator *allocator, uint32_t index) {
    if (packed_can_be_parked(allocator, index))
        pass_for_long(allocator, index);
}

static INLINE void packed_release(BuddyAllocator *allocator, uint32_t index) {
    const uint32_t length = tagged_length(allocator, index);
    if (is_deferred(allocator) && packed_can_be_parked(allocator, index)) {
        push_parked(allocator->state, index, (size_t)length - 1, links_of(allocator, index));
        return;
    }
    if (is_deferred(allocator))
        refund_credit(allocator, length);
    give_up(allocator, index, index + length);
}

/* The range keeps one tag, or it would count as part of the block before it. */
static inline uint32_t packed_absorb(BuddyAllocator *allocator, uint32_t index, uint32_t from) {
    const uint32_t end = packed_end_of(allocator, index);
    set_tag(allocator, index, index == from ? IN_TRANSIT : INSIDE);
    return end;
}

static void packed_reserve_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    tag_packed(allocator, from, to - from, PACKED_RESERVED);
}

static void packed_claim(BuddyAllocator *allocator, Range range, BuddyBlockState state) {
    ASSERT(is_run(allocator, packed_start_of(allocator, range.from)));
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
