/* Allocating, freeing, resizing and reserving with power-of-two blocks. fit.h has the contracts. */
#ifndef CORE_POWER_OF_TWO_OPERATIONS_H
#define CORE_POWER_OF_TWO_OPERATIONS_H

#include "exact.h"

static BuddyBlockState power_state_at(const BuddyAllocator *allocator, uint32_t index) {
    const unsigned kind = kind_at(allocator, index);
    return kind == FREE       ? BUDDY_BLOCK_FREE
           : kind == PARKED   ? BUDDY_BLOCK_PARKED
           : kind == RESERVED ? BUDDY_BLOCK_RESERVED
                              : BUDDY_BLOCK_LIVE;
}

static inline uint32_t power_stack_length(unsigned stack) {
    return length_of(stack);
}

static INLINE uint32_t power_block_length(Request request) {
    return order_for(request) < ORDERS ? length_of(order_for(request)) : request.length;
}

static OUT_OF_LINE uint32_t power_length_on_stacks(const Lists *lists) {
    uint32_t length = 0;
    UNROLLED
    for (unsigned order = ORDERS; order-- > 0;)
        length = 2 * length + lists->count[order];
    return length;
}

static Total power_total_free(const BuddyAllocator *allocator) {
    const Lists *const lists = free_lists(allocator->state);
    return (Total){count_blocks(lists), power_length_on_stacks(lists)};
}

static uint32_t power_longest_free(const BuddyAllocator *allocator) {
    for (unsigned order = ORDERS; order-- > 0;)
        if (free_lists(allocator->state)->count[order] != 0)
            return length_of(order);
    return 0;
}

/* A row of like requests moves up through fresh memory, so this fetches ahead of it. */
static INLINE void fetch_ahead(const BuddyAllocator *allocator, uint32_t index, unsigned order) {
    PREFETCH(links_of(allocator, index), (size_t)32 << order << allocator->link_shift);
}

static INLINE uint32_t power_allocate(BuddyAllocator *allocator, Request request) {
    const unsigned order = order_for(request);
    const uint32_t index = order < ORDERS ? plain_allocate(allocator, order) : NONE;
    if (RARELY(index == NONE))
        return NONE;
    fetch_ahead(allocator, index, order);
    const uint32_t length = length_for(allocator, request, order);
    if (length != length_of(order))
        keep_pieces(allocator, (Range){index, index + length_of(order)}, length);
    ASSERT(index % length_of(order) == 0 && length >= request.length);
    return index;
}

static INLINE void power_release(BuddyAllocator *allocator, uint32_t index) {
    if (is_deferred(allocator))
        push_parked(allocator->state, index, order_at(allocator, index),
                    links_of(allocator, index));
    else if (is_exact(allocator))
        free_pieces(allocator, index);
    else
        plain_free(allocator, index);
}

static inline uint32_t power_absorb(BuddyAllocator *allocator, uint32_t index) {
    const uint32_t next = block_after(allocator, index);
    set_tag(allocator, index, INSIDE);
    return next;
}

/* Takes whole blocks that are free or reserved out of the records, from the one at `from` until
 * `to` is covered. Returns where the last one ended. */
static uint32_t take_blocks(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    while (from < to) {
        if (kind_at(allocator, from) == FREE)
            unlink_from(allocator, free_list(allocator, order_at(allocator, from)), from);
        from = power_absorb(allocator, from);
    }
    return from;
}

/* Whether every block that the range touches is free. */
static bool is_all_free(const BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    for (from = from < to ? block_around(allocator, from) : to; from < to;
         from = block_after(allocator, from))
        if (kind_at(allocator, from) != FREE)
            return false;
    return true;
}

/* It uses the block's free buddies. At every step, some live block holds the contents: see set_tag.
 *
 *     [ free | live |    free     ]   becomes   [           live            ]
 */
static uint32_t power_resize(BuddyAllocator *allocator, Range old, Request request) {
    const unsigned order = order_for(request);
    if (order >= ORDERS)
        return NONE;
    const uint32_t index = old.from;
    const uint32_t start = index & ~(length_of(order) - 1);
    const uint32_t length = length_for(allocator, request, order);
    if (start == index && length == span(old))
        return index;
    if (start + length > allocator->block_count || !is_all_free(allocator, start, index) ||
        !is_all_free(allocator, old.to, start + length))
        return NONE;
    take_blocks(allocator, start, index);
    const uint32_t end = take_blocks(allocator, old.to, start + length);
    if (start != index) {
        copy_block(allocator, start, index, (uint32_t)smaller(span(old), length));
        tag_pieces(allocator, start,
                   start + length <= index ? length : length_of(highest_bit(length)));
        set_tag(allocator, index, INSIDE);
    } else {
        tag_pieces(allocator, start, length);
    }
    drop_tail(allocator, old, start == index ? length : 0);
    keep_pieces(allocator, (Range){start, end}, length);
    ASSERT(start <= old.from && start % length_of(order) == 0);
    return start;
}

static void power_reserve_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    for (; from < to; from = block_after(allocator, from))
        set_tag(allocator, from, RESERVED + order_between(from, to));
}

static uint32_t power_length_at(const BuddyAllocator *allocator, uint32_t index, Request request) {
    const unsigned order = order_for(request);
    return (index & (length_of(order) - 1)) == 0 ? length_for(allocator, request, order) : 0;
}

static void power_claim(BuddyAllocator *allocator, Range range, BuddyBlockState state) {
    ASSERT(is_all_free(allocator, range.from, range.to));
    const uint32_t start = block_around(allocator, range.from);
    const uint32_t end = take_blocks(allocator, start, range.to);
    if (state == BUDDY_BLOCK_LIVE)
        tag_pieces(allocator, range.from, span(range));
    else
        power_reserve_range(allocator, range.from, range.to);
    power_free_range(allocator, start, range.from);
    power_free_range(allocator, range.to, end);
}

/* Halves the reserved block that holds `index`, until one starts there. The upper half is tagged
 * first, so that no part is ever without a tag. */
static void halve_reserved(BuddyAllocator *allocator, uint32_t index) {
    for (uint32_t start;
         index < allocator->block_count && (start = block_around(allocator, index)) != index;) {
        const unsigned order = order_at(allocator, start) - 1;
        set_tag(allocator, buddy_of(start, order), RESERVED + order);
        set_tag(allocator, start, RESERVED + order);
    }
}

static void power_unreserve(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    ASSERT(kind_at(allocator, block_around(allocator, from)) == RESERVED);
    halve_reserved(allocator, from);
    halve_reserved(allocator, to);
    power_free_range(allocator, from, take_blocks(allocator, from, to));
}

#endif
