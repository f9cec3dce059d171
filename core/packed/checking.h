/* Checking and mending packed fit's records. fit.h has the contracts. */
#ifndef CORE_PACKED_CHECKING_H
#define CORE_PACKED_CHECKING_H

#include "runs.h"

static void packed_empty_lists(BuddyAllocator *allocator) {
    empty_lists(&allocator->state->free); /* which it does not use */
    Runs *const runs = runs_of(allocator);
    *runs = (Runs){.current = {runs->current[0], runs->current[1]}, .ceiling = NONE};
    memset(runs->head, 0xFF, sizeof runs->head);
}

static void packed_forget_held(BuddyAllocator *allocator) {
    memset(runs_of(allocator)->current, 0, sizeof runs_of(allocator)->current);
}

static uint32_t packed_list_again(BuddyAllocator *allocator, uint32_t index) {
    if (kind_at(allocator, index) == INSIDE || has_tag(allocator, index, LOOSE))
        return index + 1;
    const uint32_t length = packed_length(allocator, index);
    if (kind_at(allocator, index) == PARKED)
        push_parked(allocator->state, index, length - 1, links_of(allocator, index));
    else if (is_run(allocator, index))
        push_run(allocator, index, length);
    return index + length;
}

/* Whether all that is written down about a packed block agrees with where it starts and ends. */
static bool packed_block_is_sound(const BuddyAllocator *allocator, uint32_t index, uint32_t end) {
    const Runs *const runs = runs_of(allocator);
    const uint32_t length = end - index;
    const unsigned tag = allocator->state->tags[index];
    if (tag == LOOSE)
        return current_at(allocator, index)->from == index &&
               current_at(allocator, index)->to == end && allocator->merge == BUDDY_MERGE_DEFERRED;
    const unsigned kind = kind_at(allocator, index);
    if (kind == INSIDE ||
        tag != (tag >= RUN ? RUN + list_for(length) : kind + (unsigned)smaller(length, LONG) - 1))
        return false;
    if (packed_length(allocator, index) != length ||
        (length > ANCHOR_SPACING &&
         *anchor_at(allocator, anchor_of(index, highest_bit(index ^ (end - 1)))) != index))
        return false;
    if (tag < RUN)
        return kind != PARKED || allocator->merge == BUDDY_MERGE_DEFERRED;
    const unsigned last = allocator->state->tags[end - 1];
    const bool ends_with_length =
        length >= LONG ? last == 0 && read_digits(allocator, end - 1 - DIGITS) == length
                       : length == 1 || last == length;
    return ends_with_length && !is_run(allocator, end) &&
           room_in(index, length, runs->ceiling_mask) < runs->ceiling;
}

/* What the tags of the listed runs add up to. */
typedef struct {
    uint32_t listed_length;
    uint32_t listed[RUN_LISTS];
} Census;

static bool runs_agree(const BuddyAllocator *allocator, const Census *census) {
    const Runs *const runs = runs_of(allocator);
    for (unsigned number = 0; number < RUN_LISTS; number++)
        if (runs->count[number] != census->listed[number] ||
            (runs->occupied[number / 64] >> number % 64 & 1) != (census->listed[number] != 0))
            return false;
    for (const Range *current = runs->current; current < runs->current + 2; current++)
        if (span(*current) != 0 && !(has_tag(allocator, current->from, LOOSE) &&
                                     current_at(allocator, current->from) == current))
            return false;
    return runs->listed_length == census->listed_length &&
           is_power_of_two((uint64_t)runs->ceiling_mask + 1);
}

static BuddyStatus packed_check(const BuddyAllocator *allocator) {
    Census census = {0};
    for (uint32_t at = 0, end; at < allocator->block_count; at = end) {
        end = next_tag(allocator, at, LIVE);
        if (!packed_block_is_sound(allocator, at, end))
            return BUDDY_DAMAGED_METADATA;
        if (is_run(allocator, at)) {
            census.listed[allocator->state->tags[at] - RUN]++;
            census.listed_length += end - at;
        }
    }
    const Lists *const unused = &allocator->state->free;
    for (unsigned order = 0; order < ORDERS; order++)
        if (unused->count[order] != 0 || unused->head[order] != NONE)
            return BUDDY_DAMAGED_METADATA;
    if (!runs_agree(allocator, &census))
        return BUDDY_DAMAGED_METADATA;
    for (unsigned number = 0; number < RUN_LISTS; number++)
        if (!list_is_sound(allocator, run_list(allocator, number)))
            return BUDDY_DAMAGED_LINKS;
    return BUDDY_OK;
}

static bool packed_can_restore(const BuddyAllocator *allocator) {
    return kind_at(allocator, 0) != INSIDE;
}

static Range packed_restore(BuddyAllocator *allocator, uint32_t from) {
    for (uint32_t at = from, end; at < allocator->block_count; at = end) {
        end = next_tag(allocator, at, LIVE);
        if (allocator->state->tags[at] < PARKED) {
            packed_free_range(allocator, from, at);
            tag_packed(allocator, at, end - at, kind_at(allocator, at));
            return (Range){at, end};
        }
        set_tag(allocator, at, at == from ? LOOSE : INSIDE);
    }
    packed_free_range(allocator, from, allocator->block_count);
    return (Range){allocator->block_count, allocator->block_count};
}

#endif
