/* Resizing a packed block where it is. fit.h has the contract. */
#ifndef CORE_PACKED_RESIZING_H
#define CORE_PACKED_RESIZING_H

#include "operations.h"

/* Two current runs and a listed one may follow a block, in any order. This makes one listed run of
 * them, as far as `to`. */
static void retire_up_to(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    for (uint32_t at = from;
         at < to && at < allocator->block_count && allocator->state->tags[at] >= CURRENT_RUN;) {
        if (has_tag(allocator, at, CURRENT_RUN)) {
            retire(allocator, current_at(allocator, at));
            at = from;
        } else {
            at += run_length(allocator, at);
        }
    }
}

/* Makes `kept` of the live block `old`, and of the run after it if need be. False if that is too
 * little. If `kept` starts lower, it does so in the run at `before`, and the contents slide down.
 */
static bool resize_to(BuddyAllocator *allocator, Range old, Range kept, uint32_t before) {
    ASSERT(kind_at(allocator, old.from) == LIVE && before <= kept.from && kept.from <= old.from);
    uint32_t end = old.to;
    if (kept.to > old.to) {
        if (is_deferred(allocator))
            retire_up_to(allocator, old.to, kept.to);
        if (!is_run(allocator, old.to) || run_length(allocator, old.to) < kept.to - old.to)
            return false;
        end = remove_run(allocator, old.to);
        if (kept.to != end)
            set_tag(allocator, kept.to, IN_TRANSIT);
    }
    if (kept.from != old.from) {
        remove_run(allocator, before);
        copy_block(allocator, kept.from, old.from, (uint32_t)smaller(span(old), span(kept)));
        set_tag(allocator, kept.from, LIVE);
        set_tag(allocator, old.from, INSIDE);
    }
    if (kept.to > old.to)
        set_tag(allocator, old.to, INSIDE);
    else if (kept.to < old.to)
        set_tag(allocator, kept.to, IN_TRANSIT);
    tag_packed(allocator, kept.from, span(kept), LIVE);
    packed_free_range(allocator, before, kept.from);
    if (kept.to != end)
        give_up(allocator, kept.to, end);
    return true;
}

/* A packed block slides down only as a last resort, since a move elsewhere copies no more. */
static INLINE uint32_t packed_resize(BuddyAllocator *allocator, Range old, Request request,
                                     Attempt attempt) {
    const uint32_t index = old.from;
    if (request.length > allocator->block_count)
        return NONE;
    if ((index & request.mask) == 0 &&
        (request.length == span(old) ||
         resize_to(allocator, old, (Range){index, index + request.length}, index)))
        return index;
    const uint32_t before = attempt == LAST_TRY ? run_before(allocator, index) : NONE;
    const uint32_t start = before != NONE ? align_up(before, request.mask) : NONE;
    return start < index &&
                   resize_to(allocator, old, (Range){start, start + request.length}, before)
               ? start
               : NONE;
}

#endif
