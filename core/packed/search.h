/* Rule 2 for packed fit: finding a listed run that has room for a request. */
#ifndef CORE_PACKED_SEARCH_H
#define CORE_PACKED_SEARCH_H

#include "runs.h"

/* A walk along one list. */
typedef struct {
    unsigned number;
    uint32_t at;   /* NONE at the end */
    uint32_t left; /* the runs after that one */
} Walk;

static inline Walk start_walk(BuddyAllocator *allocator, unsigned number) {
    const List list = run_list(allocator, number);
    return (Walk){number, *list.count != 0 ? first_of(allocator, list) : NONE, *list.count - 1};
}

/* False if the link cannot be believed. The lists are then repaired, and the walk starts again.
 * Since each run must lead back to the one before it, no walk meets a run twice. */
static INLINE bool step(BuddyAllocator *allocator, Walk *walk) {
    ASSERT(has_tag(allocator, walk->at, RUN + walk->number));
    const uint32_t next = read_link(links_of(allocator, walk->at), NEXT);
    if (walk->left-- == 0 ? next == NONE
                          : has_tag(allocator, next, RUN + walk->number) &&
                                next != run_heads(allocator)[walk->number] &&
                                read_link(links_of(allocator, next), PREVIOUS) == walk->at) {
        walk->at = next;
        return true;
    }
    repair(allocator);
    *walk = start_walk(allocator, walk->number);
    return false;
}

enum { PROBES = 4 };

/* The first run with room among the first few of a list, or NONE. */
static OUT_OF_LINE uint32_t probe(BuddyAllocator *allocator, unsigned number, Request request) {
    Walk walk = start_walk(allocator, number);
    for (unsigned tried = 1; walk.at != NONE; tried = step(allocator, &walk) ? tried + 1 : 1) {
        if (has_room(walk.at, run_length(allocator, walk.at), request))
            return walk.at;
        if (tried == PROBES)
            break;
    }
    return NONE;
}

/* This takes a bounded time. The request's own list has runs both shorter and longer than it, so a
 * few of those are tried. Failing that, any run will do whose list leaves room for the worst
 * padding. If there is none, one of the longest runs may happen to be aligned. */
static INLINE uint32_t find_run(BuddyAllocator *allocator, Request request) {
    if (RARELY(request.length > allocator->block_count))
        return NONE;
    unsigned number = list_for(request.length);
    const uint32_t count = run_counts(allocator)[number];
    if (count != 0) {
        uint32_t index = first_of(allocator, run_list(allocator, number));
        if (has_room(index, run_length(allocator, index), request) ||
            (count > 1 && (index = probe(allocator, number, request)) != NONE))
            return index;
    }
    if (request.mask != 0)
        number = list_for(request.length + request.mask);
    number = next_occupied(allocator, number + 1);
    if (number < RUN_LISTS)
        return first_of(allocator, run_list(allocator, number));
    return request.mask == 0 ? NONE : probe(allocator, last_occupied(allocator), request);
}

enum { LONG_SEARCH = 32 }; /* steps */

/* Goes on for so many steps, and moves each run that has room to the front of the list. The same
 * request often comes again, and would otherwise pass the same short runs each time. */
static void bring_forward(BuddyAllocator *allocator, Walk walk, Request request, uint32_t steps) {
    const List list = run_list(allocator, walk.number);
    for (; steps != 0 && walk.at != NONE; steps--) {
        const uint32_t run = walk.at;
        if (!step(allocator, &walk))
            return;
        if (has_room(run, run_length(allocator, run), request)) {
            unlink_from(allocator, list, run);
            push(allocator, list, run);
        }
    }
}

/* Deferred merging promises that any run with room will serve, so it tries every one that find_run
 * may have overlooked. A heap that is full would do so at each request. So a search that fails is
 * remembered, and from then on the runs that have room for its request are counted as they come and
 * go. Only those runs can serve a request that is at least as large. A search for one can therefore
 * stop when it has seen that many, and it sees them soon, since new runs go to the front. */
static uint32_t find_any_run(BuddyAllocator *allocator, Request request) {
    ASSERT(is_deferred(allocator));
    FailedSearch *const failed = request.mask != 0 && has_property(allocator, COUNTS_FITTING_RUNS)
                                     ? aligned_search(allocator)
                                     : &allocator->runs->plain;
    const bool is_counted =
        request.length >= failed->request.length && request.mask >= failed->request.mask;
    uint32_t unseen = is_counted ? failed->count : NONE;
    uint32_t steps = 0;
    for (unsigned number = list_for(request.length);
         unseen != 0 && (number = next_occupied(allocator, number)) < RUN_LISTS; number++) {
        for (Walk walk = start_walk(allocator, number); walk.at != NONE && unseen != 0; steps++) {
            const uint32_t length = run_length(allocator, walk.at);
            if (has_room(walk.at, length, request)) {
                bring_forward(allocator, walk, request, steps > LONG_SEARCH ? steps : 0);
                return walk.at;
            }
            unseen -= has_room(walk.at, length, failed->request);
            if (!step(allocator, &walk))
                unseen = NONE;
        }
    }
    if (!is_counted || steps > LONG_SEARCH)
        *failed = (FailedSearch){request, 0};
    return NONE;
}

/* With eager merging, only the runs that find_run would try can serve a request. */
static uint32_t packed_longest_free(BuddyAllocator *allocator) {
    uint32_t longest = 0;
    Walk walk = start_walk(allocator, last_occupied(allocator));
    for (uint32_t tried = 1; walk.at != NONE; tried++) {
        longest = (uint32_t)larger(longest, run_length(allocator, walk.at));
        if (tried == PROBES && !is_deferred(allocator))
            break;
        if (!step(allocator, &walk))
            tried = longest = 0;
    }
    return longest;
}

#endif
