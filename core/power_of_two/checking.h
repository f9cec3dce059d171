/* Checking and mending the records of power-of-two blocks. fit.h has the contracts. */
#ifndef CORE_POWER_OF_TWO_CHECKING_H
#define CORE_POWER_OF_TWO_CHECKING_H

#include "exact.h"

static void power_empty_lists(BuddyAllocator *allocator) {
    empty_lists(stacks(allocator->state));
    empty_lists(free_lists(allocator->state));
}

static uint32_t power_list_again(BuddyAllocator *allocator, uint32_t index) {
    const unsigned order = order_at(allocator, index);
    if (kind_at(allocator, index) == PARKED)
        push_parked(allocator->state, index, order, links_of(allocator, index));
    else if (kind_at(allocator, index) == FREE)
        push(allocator, free_list(allocator, order), index);
    return index + length_of(order);
}

static uint32_t next_piece(const BuddyAllocator *allocator, uint32_t index) {
    return next_tag(allocator, index, INSIDE + 1);
}

static bool keeps_rule_1(const BuddyAllocator *allocator, uint32_t index) {
    const uint32_t length = length_of(order_at(allocator, index));
    return (index & (length - 1)) == 0 && length <= allocator->block_count - index;
}

/* Whether rule 1 holds for the piece from `index` to `end`, and its kind may stand there. */
static bool piece_is_sound(const BuddyAllocator *allocator, uint32_t before, uint32_t index,
                           uint32_t end) {
    const unsigned order = order_at(allocator, index);
    if (end - index != length_of(order) || !keeps_rule_1(allocator, index))
        return false;
    switch (kind_at(allocator, index)) {
    case LIVE:
    case RESERVED: return true;
    case FREE: return !has_tag(allocator, buddy_of(index, order), FREE + order);
    case PARKED: return is_deferred(allocator);
    case TAIL: return continues(allocator, before, index);
    default: return false;
    }
}

static BuddyStatus power_check(const BuddyAllocator *allocator) {
    uint32_t counts[ORDERS] = {0};
    for (uint32_t before = 0, at = 0, end; at < allocator->block_count; before = at, at = end) {
        end = next_piece(allocator, at);
        if (!piece_is_sound(allocator, before, at, end))
            return BUDDY_DAMAGED_METADATA;
        counts[order_at(allocator, at)] += kind_at(allocator, at) == FREE;
    }
    for (unsigned order = 0; order < ORDERS; order++)
        if (free_lists(allocator->state)->count[order] != counts[order])
            return BUDDY_DAMAGED_METADATA;
    for (unsigned order = 0; order < ORDERS; order++)
        if (!list_is_sound(allocator, free_list(allocator, order)))
            return BUDDY_DAMAGED_LINKS;
    return BUDDY_OK;
}

static bool power_is_reserved_from(const BuddyAllocator *allocator, uint32_t index) {
    for (uint32_t at = block_around(allocator, index); at < allocator->block_count;
         at = block_after(allocator, at))
        if (kind_at(allocator, at) != RESERVED)
            return false;
    return true;
}

static bool power_can_restore(const BuddyAllocator *allocator) {
    for (uint32_t at = 0; at < allocator->block_count; at = next_piece(allocator, at)) {
        const unsigned kind = kind_at(allocator, at);
        if (!has_tag(allocator, at, INSIDE) &&
            (kind == INSIDE || kind > RESERVED || !keeps_rule_1(allocator, at)))
            return false;
    }
    return true;
}

static Range power_restore(BuddyAllocator *allocator, uint32_t from) {
    Range block = {from, from};
    for (; block.from < allocator->block_count; block.from = next_piece(allocator, block.from)) {
        if (kind_at(allocator, block.from) == LIVE || kind_at(allocator, block.from) == RESERVED)
            break;
        set_tag(allocator, block.from, INSIDE);
    }
    power_free_range(allocator, from, block.from);
    for (uint32_t piece = block.to = block.from; piece < allocator->block_count; piece = block.to) {
        block.to = block_after(allocator, piece);
        for (uint32_t at = piece; (at = next_piece(allocator, at)) < block.to;)
            set_tag(allocator, at, INSIDE);
        if (!is_tail(allocator, block.to) || !continues(allocator, piece, block.to))
            break;
    }
    return block;
}

#endif
