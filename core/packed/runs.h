/* The lists of runs: joining free memory into runs, and finding one for a request. */
#ifndef CORE_PACKED_RUNS_H
#define CORE_PACKED_RUNS_H

#include "../lists.h"
#include "tags.h"

static inline List run_list(const BuddyAllocator *allocator, unsigned number) {
    ASSERT(number < RUN_LISTS);
    Runs *const runs = runs_of(allocator);
    return (List){&runs->head[number], &runs->count[number], RUN + number};
}

/* The first index from `index` on that has none of the bits of `mask`. */
static inline uint32_t align_up(uint32_t index, uint32_t mask) {
    return (index + mask) & ~mask;
}

/* The longest block that a run holds at that alignment. */
static inline uint32_t room_in(uint32_t index, uint32_t length, uint32_t mask) {
    const uint32_t skipped = align_up(index, mask) - index;
    return skipped < length ? length - skipped : 0;
}

static inline void push_run(BuddyAllocator *allocator, uint32_t index, uint32_t length) {
    Runs *const runs = runs_of(allocator);
    unsigned char *const tags = &allocator->state->tags[index];
    const unsigned number = list_for(length);
    if (length >= LONG) {
        write_long_length(allocator, index, length);
        write_digits(allocator, index + length - 1 - DIGITS, length);
        tags[length - 1] = 0;
    } else if (length > 1) {
        tags[1] = tags[length - 1] = (unsigned char)length;
    }
    push(allocator, run_list(allocator, number), index);
    runs->occupied[number / 64] |= (uint64_t)1 << number % 64;
    runs->listed_length += length;
    if (RARELY(length >= runs->ceiling) &&
        room_in(index, length, runs->ceiling_mask) >= runs->ceiling)
        runs->ceiling = length + 1;
}

/* Returns where the run ends. */
static inline uint32_t remove_run(BuddyAllocator *allocator, uint32_t index) {
    Runs *const runs = runs_of(allocator);
    const unsigned number = allocator->state->tags[index] - (unsigned)RUN;
    const uint32_t length = run_length(allocator, index);
    unlink_from(allocator, run_list(allocator, number), index);
    runs->occupied[number / 64] ^= (uint64_t)(runs->count[number] == 0) << number % 64;
    runs->listed_length -= length;
    set_tag(allocator, index, LOOSE);
    return index + length;
}

/* Rule 3 for packed fit: frees one block, and joins it to the runs on both sides. */
static inline void join(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    set_tag(allocator, from, LOOSE);
    const uint32_t before = run_before(allocator, from);
    if (is_run(allocator, to)) {
        const uint32_t end = remove_run(allocator, to);
        set_tag(allocator, to, INSIDE);
        to = end;
    }
    if (before != NONE) {
        remove_run(allocator, before);
        set_tag(allocator, from, INSIDE);
        from = before;
    }
    push_run(allocator, from, to - from);
}

static inline void packed_free_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    if (from < to)
        join(allocator, from, to);
}

/* Of a range that was taken, makes one part a block of this kind, and frees what is on each side.
 */
static inline void keep(BuddyAllocator *allocator, Range taken, Range kept, unsigned kind) {
    ASSERT(taken.from <= kept.from && kept.from < kept.to && kept.to <= taken.to);
    if (kept.to != taken.to)
        set_tag(allocator, kept.to, LOOSE);
    tag_packed(allocator, kept.from, span(kept), kind);
    packed_free_range(allocator, taken.from, kept.from);
    packed_free_range(allocator, kept.to, taken.to);
}

/* The first list from `number` on that has a run, or RUN_LISTS. */
static inline unsigned next_occupied(const Runs *runs, unsigned number) {
    for (; number < RUN_LISTS; number = (number | 63) + 1) {
        const uint64_t bits = runs->occupied[number / 64] >> number % 64;
        if (bits != 0)
            return number + highest_bit(bits & (0 - bits));
    }
    return RUN_LISTS;
}

/* The last list that has a run, or else the first. */
static unsigned last_occupied(const Runs *runs) {
    return runs->occupied[1] != 0 ? 64 + highest_bit(runs->occupied[1])
                                  : highest_bit(runs->occupied[0] | 1);
}

/* The first run with room, among the first `most` of a list, or NONE. */
static inline uint32_t search_list(BuddyAllocator *allocator, List list, uint32_t most,
                                   uint32_t length, uint32_t mask) {
    if (*list.count == 0)
        return NONE;
    for (uint32_t at = first_of(allocator, list); most > 0 && has_tag(allocator, at, list.tag);
         most--) {
        if (room_in(at, run_length(allocator, at), mask) >= length)
            return at;
        at = read_link(links_of(allocator, at), NEXT);
    }
    return NONE;
}

enum { PROBES = 4 };

/* Rule 2 for packed fit, in a bounded time. The request's own list has runs both shorter and longer
 * than it, so a few of those are tried. Failing that, any run will do whose list leaves room for
 * the worst padding. If there is none, one of the longest runs may happen to be aligned. */
static inline uint32_t find_run(BuddyAllocator *allocator, uint32_t length, uint32_t mask) {
    const Runs *const runs = runs_of(allocator);
    const uint32_t index =
        search_list(allocator, run_list(allocator, list_for(length)), PROBES, length, mask);
    if (index != NONE)
        return index;
    const unsigned number = next_occupied(runs, list_for(length + mask) + 1);
    if (number < RUN_LISTS)
        return first_of(allocator, run_list(allocator, number));
    return mask == 0 ? NONE
                     : search_list(allocator, run_list(allocator, last_occupied(runs)), PROBES,
                                   length, mask);
}

/* A list that is about to be walked to its end, mended if need be. */
static List whole_run_list(BuddyAllocator *allocator, unsigned number) {
    if (!list_is_sound(allocator, run_list(allocator, number)))
        repair(allocator);
    return run_list(allocator, number);
}

/* Tries every run that find_run may have overlooked. */
static uint32_t find_any_run(BuddyAllocator *allocator, uint32_t length, uint32_t mask) {
    Runs *const runs = runs_of(allocator);
    if (length >= runs->ceiling && mask >= runs->ceiling_mask)
        return NONE;
    for (unsigned number = list_for(length); (number = next_occupied(runs, number)) < RUN_LISTS;
         number++) {
        const uint32_t index =
            search_list(allocator, whole_run_list(allocator, number), NONE, length, mask);
        if (index != NONE)
            return index;
    }
    runs->ceiling = length;
    runs->ceiling_mask = mask;
    return NONE;
}

/* With eager merging, only the runs that find_run would try can serve a request. */
static uint32_t packed_longest_free(BuddyAllocator *allocator) {
    const unsigned number = last_occupied(runs_of(allocator));
    const bool is_eager = allocator->merge == BUDDY_MERGE_EAGER;
    const List list = is_eager ? run_list(allocator, number) : whole_run_list(allocator, number);
    uint32_t longest = 0;
    uint32_t at = *list.count != 0 ? first_of(allocator, list) : NONE;
    for (uint32_t left = is_eager ? PROBES : NONE; left > 0 && has_tag(allocator, at, list.tag);
         left--) {
        longest = (uint32_t)larger(longest, run_length(allocator, at));
        at = read_link(links_of(allocator, at), NEXT);
    }
    return longest;
}

#endif
