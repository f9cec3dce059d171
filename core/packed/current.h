/* With deferred merging, two runs are kept off the lists: the current runs. Short blocks are cut
 * from one and long blocks from the other, each by moving one index. */
#ifndef CORE_PACKED_CURRENT_H
#define CORE_PACKED_CURRENT_H

#include "runs.h"

/* Gives a current run back. */
static void retire(BuddyAllocator *allocator, Range *current) {
    const Range rest = *current;
    *current = (Range){0, 0};
    if (span(rest) != 0)
        join(allocator, rest.from, rest.to);
}

static void packed_settle(BuddyAllocator *allocator) {
    retire(allocator, &runs_of(allocator)->current[FOR_SHORT]);
    retire(allocator, &runs_of(allocator)->current[FOR_LONG]);
}

static inline uint32_t cut_from(BuddyAllocator *allocator, Range *current, uint32_t length) {
    ASSERT(length <= span(*current));
    const uint32_t index = current->from;
    current->from += length;
    if (span(*current) != 0)
        set_tag(allocator, index + length, LOOSE);
    tag_packed(allocator, index, length, LIVE);
    return index;
}

/* Cutting from a current run is quick, but the smallest run that serves wastes less. So long blocks
 * go the quick way only while much of the region is free. */
static inline bool is_roomy(const BuddyAllocator *allocator) {
    const Runs *const runs = runs_of(allocator);
    return allocator->merge == BUDDY_MERGE_DEFERRED &&
           runs->listed_length + span(runs->current[FOR_LONG]) > allocator->block_count / 2;
}

/* A freed block extends the current run or takes its place, since it is in the cache. */
static OUT_OF_LINE void release_elsewhere(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    Range *const current = &runs_of(allocator)->current[FOR_LONG];
    if (!is_roomy(allocator)) {
        join(allocator, from, to);
    } else if (current->to == from && span(*current) != 0) {
        set_tag(allocator, from, INSIDE);
        current->to = to;
    } else {
        retire(allocator, current);
        set_tag(allocator, from, LOOSE);
        *current = (Range){from, to};
    }
}

/* Programs often free the newest long block first. It then ends where the current run starts, so
 * that run works as a stack. */
static inline void release_long(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    Range *const current = &runs_of(allocator)->current[FOR_LONG];
    if (current->from == to && span(*current) != 0) {
        set_tag(allocator, from, LOOSE);
        set_tag(allocator, to, INSIDE);
        current->from = from;
    } else {
        release_elsewhere(allocator, from, to);
    }
}

#endif
