/* Checking and mending packed fit's records. fit.h has the contracts. */
#ifndef CORE_PACKED_CHECKING_H
#define CORE_PACKED_CHECKING_H

#include "operations.h"

/* Whether the other fit's free lists are in the metadata, and nothing else lies in their place. */
static bool has_unused_lists(const BuddyAllocator *allocator) {
    return has_property(allocator, HAS_STACKS) && !has_property(allocator, COUNTS_FITTING_RUNS);
}

static void packed_empty_lists(BuddyAllocator *allocator) {
    Runs *const runs = allocator->runs;
    memset(run_heads(allocator), 0xFF, allocator->list_count * sizeof(uint32_t));
    memset(run_counts(allocator), 0,
           allocator->list_count * sizeof(uint32_t) + sizeof runs->occupied);
    runs->listed_length = 0;
    runs->plain = (FailedSearch){{NONE, 0}, 0};
    if (is_deferred(allocator))
        empty_lists(stacks(allocator->state));
    if (is_deferred(allocator) && has_property(allocator, COUNTS_FITTING_RUNS))
        *aligned_search(allocator) = runs->plain;
}

static void packed_forget_held(BuddyAllocator *allocator) {
    memset(allocator->runs->current, 0, sizeof allocator->runs->current);
    if (has_unused_lists(allocator)) {
        empty_lists(stacks(allocator->state));
        empty_lists(free_lists(allocator->state));
    }
}

static uint32_t packed_list_again(BuddyAllocator *allocator, uint32_t index) {
    if (kind_at(allocator, index) == INSIDE || has_tag(allocator, index, IN_TRANSIT))
        return index + 1;
    const uint32_t length = packed_length(allocator, index);
    if (is_deferred(allocator) && kind_at(allocator, index) == PARKED)
        push_parked(allocator->state, index, (size_t)length - 1, links_of(allocator, index));
    else if (is_run(allocator, index))
        push_run(allocator, index, length);
    return index + length;
}

/* Whether all that is written down about a packed block agrees with where it starts and ends. */
static bool packed_block_is_sound(const BuddyAllocator *allocator, uint32_t index, uint32_t end) {
    const uint32_t length = end - index;
    const unsigned tag = allocator->state->tags[index];
    if (tag == CURRENT_RUN)
        return current_at(allocator, index)->from == index &&
               current_at(allocator, index)->to == end && is_deferred(allocator);
    const unsigned kind = kind_at(allocator, index);
    const bool passes_for_long = tag == LIVE + LONG - 1 &&
                                 has_property(allocator, MARKS_UNPARKABLE) &&
                                 (length > DIGITS || tag_after(allocator, index) >= NO_DIGIT);
    if (kind == INSIDE ||
        (!passes_for_long &&
         tag != (tag >= RUN ? RUN + list_for(length) : kind + (unsigned)smaller(length, LONG) - 1)))
        return false;
    if (packed_length(allocator, index) != length ||
        (length > ANCHOR_SPACING && *own_anchor(allocator, index, length) != index))
        return false;
    if (tag < RUN)
        return kind != PARKED || is_deferred(allocator);
    const unsigned last = allocator->state->tags[end - 1];
    const bool ends_with_length =
        length >= LONG
            ? last == 0 && read_digits(&allocator->state->tags[end] - 1 - DIGITS) == length
            : length == 1 || last == length;
    return ends_with_length && !is_run(allocator, end);
}

/* These four take tags that are sound. */

static bool lists_agree(const BuddyAllocator *allocator) {
    uint32_t counts[RUN_LISTS] = {0};
    uint32_t listed_length = 0;
    for (uint32_t at = 0; at < allocator->block_count; at = packed_end_of(allocator, at)) {
        if (is_run(allocator, at)) {
            counts[allocator->state->tags[at] - RUN]++;
            listed_length += run_length(allocator, at);
        }
    }
    for (unsigned number = 0; number < RUN_LISTS; number++)
        if ((number < allocator->list_count && run_counts(allocator)[number] != counts[number]) ||
            (*occupied_word(allocator, number) >> number % WORD_BITS & 1) != (counts[number] != 0))
            return false;
    return allocator->runs->listed_length == listed_length;
}

static bool current_is_sound(const BuddyAllocator *allocator, const Range *current) {
    return span(*current) == 0 || (has_tag(allocator, current->from, CURRENT_RUN) &&
                                   current_at(allocator, current->from) == current);
}

static bool count_agrees(const BuddyAllocator *allocator, const FailedSearch *failed) {
    uint32_t count = 0;
    for (uint32_t at = 0; at < allocator->block_count; at = packed_end_of(allocator, at))
        count += is_run(allocator, at) && has_room(at, run_length(allocator, at), failed->request);
    return failed->count == count && is_power_of_two((uint64_t)failed->request.mask + 1);
}

/* What stands where the other fit has its free lists. */
static bool spare_lists_are_sound(const BuddyAllocator *allocator) {
    if (has_property(allocator, COUNTS_FITTING_RUNS))
        return count_agrees(allocator, aligned_search(allocator));
    if (!has_unused_lists(allocator))
        return true;
    const Lists *const lists = free_lists(allocator->state);
    for (unsigned order = 0; order < ORDERS; order++)
        if (lists->count[order] != 0 || lists->head[order] != NONE)
            return false;
    return allocator->runs->plain.count == 0;
}

static BuddyStatus packed_check(const BuddyAllocator *allocator) {
    const Runs *const runs = allocator->runs;
    for (uint32_t at = 0, end; at < allocator->block_count; at = end) {
        end = next_tag(allocator, at, LIVE);
        if (!packed_block_is_sound(allocator, at, end))
            return BUDDY_DAMAGED_METADATA;
    }
    if (!lists_agree(allocator) || !current_is_sound(allocator, &runs->current[FOR_SHORT]) ||
        !current_is_sound(allocator, &runs->current[FOR_LONG]) ||
        !count_agrees(allocator, &runs->plain) || !spare_lists_are_sound(allocator))
        return BUDDY_DAMAGED_METADATA;
    for (unsigned number = 0; number < allocator->list_count; number++)
        if (!list_is_sound(allocator, run_list(allocator, number)))
            return BUDDY_DAMAGED_LINKS;
    return BUDDY_OK;
}

static bool packed_is_reserved_from(const BuddyAllocator *allocator, uint32_t index) {
    while (index != 0 && kind_at(allocator, index) == INSIDE)
        index--;
    for (; index < allocator->block_count; index = next_tag(allocator, index, LIVE))
        if (kind_at(allocator, index) != PACKED_RESERVED)
            return false;
    return true;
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
        set_tag(allocator, at, at == from ? IN_TRANSIT : INSIDE);
    }
    packed_free_range(allocator, from, allocator->block_count);
    return (Range){allocator->block_count, allocator->block_count};
}

#endif
