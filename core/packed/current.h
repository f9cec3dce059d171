/* With deferred merging, two runs are kept off the lists: the current runs. Short blocks are cut
 * from one and long blocks from the other, each by moving one index.
 *
 * Cutting alone would creep through the whole region, and leave a few live blocks in every part of
 * it. So a smaller listed run comes first, and what is freed beside a current run joins it. */
#ifndef CORE_PACKED_CURRENT_H
#define CORE_PACKED_CURRENT_H

#include "search.h"

enum { SHORT_RUN = 256 }; /* the most that the current run for short blocks holds */

static INLINE uint32_t cut_from(BuddyAllocator *allocator, Range *current, uint32_t length) {
    ASSERT(length <= span(*current));
    const uint32_t index = current->from;
    current->from += length;
    if (span(*current) != 0)
        set_tag(allocator, index + length, CURRENT_RUN);
    tag_packed(allocator, index, length, LIVE);
    return index;
}

/* Adds a range that is in transit to a current run, if the two are neighbours. */
static INLINE bool extend(BuddyAllocator *allocator, Range *current, Range freed) {
    ASSERT(has_tag(allocator, freed.from, IN_TRANSIT));
    if (span(*current) == 0)
        return false;
    if (current->from == freed.to) {
        set_tag(allocator, freed.to, INSIDE);
        current->from = freed.from;
    } else if (current->to == freed.from) {
        set_tag(allocator, freed.from, INSIDE);
        current->to = freed.to;
    } else {
        return false;
    }
    return true;
}

/* Programs often free the newest long block first. It then ends where the current run starts, so
 * that run works as a stack. Or they free the oldest first, which starts where that run ends. */
static INLINE bool extend_long_run(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    Range *const current = &allocator->runs->current[FOR_LONG];
    set_tag(allocator, from, IN_TRANSIT);
    return extend(allocator, current, (Range){from, to});
}

/* Gives a current run back. */
static void retire(BuddyAllocator *allocator, Range *current) {
    const Range rest = *current;
    *current = (Range){0, 0};
    if (span(rest) == 0)
        return;
    const Range freed = gather(allocator, rest.from, rest.to);
    if (!extend(allocator, &allocator->runs->current[FOR_LONG], freed))
        push_run(allocator, freed.from, span(freed));
}

static bool packed_list_held(BuddyAllocator *allocator) {
    Range *const current = allocator->runs->current;
    if (span(current[FOR_SHORT]) == 0 && span(current[FOR_LONG]) == 0)
        return false;
    retire(allocator, &current[FOR_SHORT]);
    retire(allocator, &current[FOR_LONG]);
    ASSERT(span(current[FOR_SHORT]) == 0 && span(current[FOR_LONG]) == 0);
    return true;
}

/* Frees a range. If it is long, it takes the current run's place: the next to be freed is often its
 * neighbour, and the next request often fits it. */
static void join_or_extend(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    Range *const current = allocator->runs->current;
    if (extend(allocator, &current[FOR_SHORT], (Range){from, to})) {
        if (span(current[FOR_SHORT]) > SHORT_RUN)
            retire(allocator, &current[FOR_SHORT]);
    } else if (to - from < LONG) {
        retire(allocator, &(Range){from, to});
    } else {
        retire(allocator, &current[FOR_LONG]);
        current[FOR_LONG] = (Range){from, to};
    }
}

/* When the short current run is used up, the start of the smallest run that serves takes its place.
 * Failing that, the far end of the other current run does, where short blocks stay out of the way
 * of long ones. False if nothing has room. */
static bool renew_short_run(BuddyAllocator *allocator, uint32_t length) {
    Range *const current = &allocator->runs->current[FOR_SHORT];
    Range *const other = &allocator->runs->current[FOR_LONG];
    retire(allocator, current);
    const uint32_t run = find_run(allocator, (Request){length, 0});
    if (run != NONE) {
        const uint32_t end = remove_run(allocator, run);
        *current = (Range){run, (uint32_t)smaller(end, run + SHORT_RUN)};
        if (current->to != end)
            push_run(allocator, current->to, end - current->to);
    } else if (span(*other) >= length) {
        *current = (Range){other->to - (uint32_t)smaller(span(*other), SHORT_RUN), other->to};
        other->to = current->from;
        set_tag(allocator, current->from, CURRENT_RUN);
    }
    ASSERT(span(*current) == 0 || (span(*current) >= length && span(*current) <= SHORT_RUN));
    return span(*current) != 0;
}

static uint32_t allocate_short(BuddyAllocator *allocator, uint32_t length) {
    ASSERT(length < LONG);
    Range *const current = &allocator->runs->current[FOR_SHORT];
    return span(*current) >= length || renew_short_run(allocator, length)
               ? cut_from(allocator, current, length)
               : NONE;
}

/* The smaller of the current run and a listed one serves. If the current run is too short, the
 * listed one takes its place. */
static INLINE uint32_t allocate_long(BuddyAllocator *allocator, uint32_t length) {
    ASSERT(length >= LONG);
    Range *const current = &allocator->runs->current[FOR_LONG];
    if (span(*current) < length)
        retire(allocator, current);
    const uint32_t run = find_run(allocator, (Request){length, 0});
    if (span(*current) == 0) {
        if (run == NONE)
            return NONE;
        *current = (Range){run, remove_run(allocator, run)};
    } else if (run != NONE && run_length(allocator, run) <= span(*current)) {
        carve(allocator, run, (Range){run, run + length}, LIVE);
        return run;
    }
    return cut_from(allocator, current, length);
}

#endif
