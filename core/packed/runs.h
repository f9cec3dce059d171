/* The lists of runs, and rule 3 for packed fit: free memory joins the runs on both sides. */
#ifndef CORE_PACKED_RUNS_H
#define CORE_PACKED_RUNS_H

#include "../lists.h"
#include "tags.h"

static INLINE List run_list(const BuddyAllocator *allocator, unsigned number) {
    ASSERT(number < allocator->list_count);
    return (List){&run_heads(allocator)[number], &run_counts(allocator)[number], RUN + number};
}

/* The word of the bit map that has a list's bit. The format has words of 64 bits. */
static INLINE Word *occupied_word(const BuddyAllocator *allocator, unsigned number) {
    return &allocator->runs->occupied[number / WORD_BITS ^ (WORD_BITS == 32 ? first_half() : 0)];
}

/* The first list from `number` on that has a run, or RUN_LISTS. */
static INLINE unsigned next_occupied(const BuddyAllocator *allocator, unsigned number) {
    for (; number < allocator->list_count; number = (number | (WORD_BITS - 1)) + 1) {
        const Word bits = *occupied_word(allocator, number) >> number % WORD_BITS;
        if (bits != 0)
            return number + lowest_bit(bits);
    }
    return RUN_LISTS;
}

/* The last list that has a run, or else the first. */
static unsigned last_occupied(const BuddyAllocator *allocator) {
    unsigned number = RUN_LISTS - WORD_BITS;
    while (number != 0 && *occupied_word(allocator, number) == 0)
        number -= WORD_BITS;
    return number + highest_bit(*occupied_word(allocator, number) | 1);
}

/* The first index from `index` on that has none of the bits of `mask`. */
static INLINE uint32_t align_up(uint32_t index, uint32_t mask) {
    return (index + mask) & ~mask;
}

static INLINE bool has_room(uint32_t index, uint32_t length, Request request) {
    return length >= request.length && length - request.length >= (-index & request.mask);
}

/* With COUNTS_FITTING_RUNS, aligned requests have their own, where the other fit has its lists. */
static INLINE FailedSearch *aligned_search(const BuddyAllocator *allocator) {
    return (FailedSearch *)(void *)free_lists(allocator->state);
}

static OUT_OF_LINE uint32_t count_run(BuddyAllocator *allocator, uint32_t index, uint32_t length,
                                      int change) {
    FailedSearch *const plain = &allocator->runs->plain;
    if (has_property(allocator, COUNTS_FITTING_RUNS)) {
        if (has_room(index, length, plain->request))
            plain->count += (uint32_t)change;
        if (has_room(index, length, aligned_search(allocator)->request))
            aligned_search(allocator)->count += (uint32_t)change;
    } else if (has_room(index, length, plain->request)) {
        plain->request.length = length + 1; /* which keeps the count at 0 */
    }
    return index + length;
}

/* Keeps the counts of the failed searches true, as a run comes (1) or goes (-1). It returns the
 * run's end, so that its callers can end in it, and need save no registers. */
static INLINE uint32_t note_run(BuddyAllocator *allocator, uint32_t index, uint32_t length,
                                int change) {
    if (is_deferred(allocator) && RARELY(length >= allocator->runs->plain.request.length ||
                                         length >= aligned_search(allocator)->request.length))
        return count_run(allocator, index, length, change);
    return index + length;
}

static void push_run(BuddyAllocator *allocator, uint32_t index, uint32_t length) {
    ASSERT(length != 0 && length <= allocator->block_count - index);
    unsigned char *const tags = &allocator->state->tags[index];
    const unsigned number = list_for(length);
    const List list = run_list(allocator, number);
    *occupied_word(allocator, number) |= (Word)1 << number % WORD_BITS;
    allocator->runs->listed_length += length;
    push(allocator, list, index);
    if (length >= LONG) {
        tags[length - 1] = 0;
        write_digits(tags + length - 1 - DIGITS, length);
        write_digits(tags + 1, length);
        if (length > ANCHOR_SPACING)
            set_anchor(allocator, index, length);
    } else if (length > 1) {
        tags[1] = tags[length - 1] = (unsigned char)length;
    }
    note_run(allocator, index, length, 1);
    ASSERT(run_length(allocator, index) == length &&
           run_before(allocator, index + length) == index);
}

static uint32_t remove_run(BuddyAllocator *allocator, uint32_t index);

static OUT_OF_LINE uint32_t repair_and_remove(BuddyAllocator *allocator, uint32_t index) {
    repair(allocator);
    return remove_run(allocator, index);
}

/* Takes a run off its list, so that it is in transit, and returns where it ends. */
static uint32_t remove_run(BuddyAllocator *allocator, uint32_t index) {
    ASSERT(is_run(allocator, index));
    const unsigned number = allocator->state->tags[index] - (unsigned)RUN;
    const List list = run_list(allocator, number);
    const uint32_t length = run_length(allocator, index);
    if (RARELY(!try_unlink(allocator, list, index)))
        return repair_and_remove(allocator, index);
    if (*list.count == 0)
        *occupied_word(allocator, number) ^= (Word)1 << number % WORD_BITS;
    allocator->runs->listed_length -= length;
    set_tag(allocator, index, IN_TRANSIT);
    return note_run(allocator, index, length, -1);
}

/* Makes one range in transit out of a block and the listed runs on both sides of it. */
static INLINE Range gather(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    ASSERT(from < to && to <= allocator->block_count);
    Range range = {from, to};
    set_tag(allocator, from, IN_TRANSIT);
    if (is_run(allocator, to)) {
        range.to = remove_run(allocator, to);
        set_tag(allocator, to, INSIDE);
    }
    const uint32_t before = run_before(allocator, from);
    if (before != NONE) {
        remove_run(allocator, before);
        set_tag(allocator, from, INSIDE);
        range.from = before;
    }
    ASSERT(has_tag(allocator, range.from, IN_TRANSIT) && !is_run(allocator, range.to));
    return range;
}

static void join(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    const Range range = gather(allocator, from, to);
    push_run(allocator, range.from, span(range));
}

/* Makes a block of this kind out of a listed run, and lists what is left on each side. */
static INLINE void carve(BuddyAllocator *allocator, uint32_t run, Range block, unsigned kind) {
    const uint32_t end = remove_run(allocator, run);
    ASSERT(run <= block.from && block.from < block.to && block.to <= end);
    if (block.to != end)
        push_run(allocator, block.to, end - block.to);
    tag_packed(allocator, block.from, span(block), kind);
    if (block.from != run)
        push_run(allocator, run, block.from - run);
    ASSERT(kind_at(allocator, block.from) == kind &&
           tagged_length(allocator, block.from) == span(block));
}

#endif
