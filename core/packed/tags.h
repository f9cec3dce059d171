/* Packed fit's records, and how it finds where a block starts and ends.
 *
 * Packed fit gives up rule 1: a block has any length, and starts anywhere. Free neighbours join
 * whether or not they are buddies, into a run. A run stays whole, on a free list of its order, and
 * each order has four lists, so that the runs on one differ by less than a quarter.
 *
 * A block now reaches from its tag to the next tag that starts a block. Its length is also written
 * down, to save the search: in its tag if it is short, and otherwise in the tags that follow, as
 * digits. Those are below LIVE, so they start no block, and stale ones need no clearing.
 *
 *     tags   [ LIVE+2 . . | LIVE+31 d d d d d d d d . . . | RUN+list 5 . . 5 | PARKED+0 ]
 *              3 long       long: the digits say how        free, 5 long       1 long
 */
#ifndef CORE_PACKED_TAGS_H
#define CORE_PACKED_TAGS_H

#include "../bytes.h"

enum {
    LONG = ORDERS,                   /* the least length that a tag cannot hold */
    PACKED_RESERVED = 2 * ORDERS,    /* the kind of a block that is out of use */
    CURRENT_RUN = PARKED + LONG - 1, /* free, and on no list because blocks are being cut from it */
    IN_TRANSIT = CURRENT_RUN, /* free, and on no list because the running call is working on it */
    RUN = 4 * ORDERS,         /* plus the number of its list */
    RUN_LISTS = 4 * ORDERS,   /* at most */
    DIGITS = 8,
    NO_DIGIT = 16, /* tags from here up are not digits */
    ANCHOR_SHIFT = 8,
    ANCHOR_SPACING = 1 << ANCHOR_SHIFT,
};

typedef enum { FOR_SHORT, FOR_LONG } Use; /* of a current run */

/* A request for which a search found no run, and how many listed runs have room for it now. See
 * search.h. */
typedef struct {
    Request request;
    uint32_t count;
} FailedSearch;

/* The heads and the counts of the lists stand before this: see layout.h. */
typedef struct BuddyRuns {
    Word occupied[RUN_LISTS / WORD_BITS]; /* a bit for each list that has a run */
    Range current[2];                     /* from which blocks are being cut; they may be empty */
    uint32_t listed_length;               /* of all the runs on the lists */
    FailedSearch plain;                   /* for requests that need no alignment */
} Runs;

static INLINE uint32_t *run_counts(const BuddyAllocator *allocator) {
    return (uint32_t *)(void *)allocator->runs - allocator->list_count;
}

static INLINE uint32_t *run_heads(const BuddyAllocator *allocator) {
    return run_counts(allocator) - allocator->list_count;
}

/* Lengths 1 to 7 have a list each. Then come 8-9, 10-11, 12-13, 14-15, 16-19, and so on. */
static INLINE unsigned list_for(uint32_t length) {
    ASSERT(length != 0);
    const unsigned dropped = highest_bit(length | 4) - 2;
    return 4 * dropped + (unsigned)(length >> dropped) - 1;
}

/* A number as eight hexadecimal digits, one in each tag: the even ones in the lower half of a
 * 64-bit number, and the odd ones in the upper half. */
static INLINE void write_digits(unsigned char *tags, uint32_t number) {
    const uint64_t digits = (number | (uint64_t)number << 28) & UINT64_C(0x0F0F0F0F0F0F0F0F);
    if (WORD_BITS == 64) {
        COPY(tags, &digits, DIGITS);
    } else { /* where one copy of 64 bits might be a call */
        const uint32_t halves[] = {(uint32_t)digits, (uint32_t)(digits >> 32)};
        COPY(tags, &halves[first_half()], DIGITS / 2);
        COPY(tags + DIGITS / 2, &halves[1 - first_half()], DIGITS / 2);
    }
}

static INLINE uint32_t read_digits(const unsigned char *tags) {
    uint32_t even;
    uint32_t odd;
    COPY(&even, tags + sizeof even * first_half(), sizeof even);
    COPY(&odd, tags + sizeof odd * (1 - first_half()), sizeof odd);
    return even | odd << 4;
}

/* Anchors lead from the middle of a very long block to its start, in a step per order. They stand
 * before the heads, backwards, one for each ANCHOR_SPACING basic blocks. A block uses the anchor of
 * the roundest index in it: the one at which `bit`, the highest that changes within the block,
 * turns to 1. */
static INLINE uint32_t *anchor_for(const BuddyAllocator *allocator, uint32_t index, unsigned bit) {
    return run_heads(allocator) - 1 - ((index >> bit | 1) << (bit - ANCHOR_SHIFT));
}

static INLINE uint32_t *own_anchor(const BuddyAllocator *allocator, uint32_t index,
                                   uint32_t length) {
    return anchor_for(allocator, index, highest_bit(index ^ (index + length - 1)));
}

static inline void set_anchor(BuddyAllocator *allocator, uint32_t index, uint32_t length) {
    *own_anchor(allocator, index, length) = index;
}

static inline void write_long_length(BuddyAllocator *allocator, uint32_t index, uint32_t length) {
    ASSERT(length >= LONG && length <= allocator->block_count - index);
    write_digits(&allocator->state->tags[index] + 1, length);
    if (length > ANCHOR_SPACING)
        set_anchor(allocator, index, length);
}

/* Tags a block that is not a run. Whatever follows it must have its tag already. */
static INLINE void tag_packed(BuddyAllocator *allocator, uint32_t index, uint32_t length,
                              unsigned kind) {
    ASSERT(length != 0 && length <= allocator->block_count - index);
    ASSERT(kind == LIVE || kind == PACKED_RESERVED);
    if (length >= LONG)
        write_long_length(allocator, index, length);
    set_tag(allocator, index, kind + (unsigned)(length < LONG ? length : LONG) - 1);
}

/* Gives a short live block a long one's tag, so that it will never be parked. If it has no room for
 * the digits, one tag holds its length. If it has no room for that either, its length is 1. */
static void pass_for_long(BuddyAllocator *allocator, uint32_t index) {
    ASSERT(kind_at(allocator, index) == LIVE && number_at(allocator, index) < LONG - 1);
    const uint32_t length = number_at(allocator, index) + 1;
    if (length > DIGITS)
        write_digits(&allocator->state->tags[index] + 1, length);
    else if (length > 1)
        allocator->state->tags[index + 1] = (unsigned char)(NO_DIGIT + length);
    set_tag(allocator, index, LIVE + LONG - 1);
}

static INLINE unsigned tag_after(const BuddyAllocator *allocator, uint32_t index) {
    return index + 1 < allocator->block_count ? allocator->state->tags[index + 1] : LIVE;
}

/* The length of a block that is not a run. */
static INLINE uint32_t tagged_length(const BuddyAllocator *allocator, uint32_t index) {
    ASSERT(kind_at(allocator, index) != INSIDE && allocator->state->tags[index] < RUN);
    const uint32_t length = number_at(allocator, index) + 1;
    if (length < LONG)
        return length;
    if (is_deferred(allocator) && RARELY(tag_after(allocator, index) >= NO_DIGIT))
        return tag_after(allocator, index) < LIVE ? tag_after(allocator, index) - NO_DIGIT : 1;
    return read_digits(&allocator->state->tags[index] + 1);
}

static INLINE bool is_run(const BuddyAllocator *allocator, uint32_t index) {
    return index < allocator->block_count && allocator->state->tags[index] >= RUN;
}

static INLINE uint32_t run_length(const BuddyAllocator *allocator, uint32_t index) {
    ASSERT(is_run(allocator, index));
    const unsigned char *const tags = &allocator->state->tags[index];
    if (tags[0] >= RUN + list_for(LONG))
        return read_digits(tags + 1);
    return tags[0] == RUN ? 1 : tags[1];
}

/* The current run that holds `index`, if either does. */
static inline Range *current_at(const BuddyAllocator *allocator, uint32_t index) {
    Range *const current = allocator->runs->current;
    return &current[is_within(current[FOR_SHORT], index) ? FOR_SHORT : FOR_LONG];
}

static inline uint32_t packed_length(const BuddyAllocator *allocator, uint32_t index) {
    if (is_run(allocator, index))
        return run_length(allocator, index);
    if (is_deferred(allocator) && has_tag(allocator, index, CURRENT_RUN))
        return current_at(allocator, index)->to - index;
    return tagged_length(allocator, index);
}

static inline uint32_t packed_end_of(const BuddyAllocator *allocator, uint32_t index) {
    return index + packed_length(allocator, index);
}

/* The start of the run that ends at `end`, or NONE. A run repeats its length in its last tags.
 * Other blocks have stale digits there, so the length counts only if it leads to a run that long.
 */
static INLINE uint32_t run_before(const BuddyAllocator *allocator, uint32_t end) {
    if (end == 0)
        return NONE;
    uint32_t length = allocator->state->tags[end - 1];
    if (length >= LIVE)
        length = 1;
    else if (length == 0 && end >= LONG)
        length = read_digits(&allocator->state->tags[end] - 1 - DIGITS);
    const uint32_t start = end - length;
    return length != 0 && is_run(allocator, start) && run_length(allocator, start) == length ? start
                                                                                             : NONE;
}

/* The start of the block that holds `index`: nearby, or else where one of the anchors says. */
static uint32_t packed_start_of(const BuddyAllocator *allocator, uint32_t index) {
    if (is_deferred(allocator) && is_within(*current_at(allocator, index), index)) /* no anchor */
        return current_at(allocator, index)->from;
    for (uint32_t at = index; index - at < ANCHOR_SPACING; at--)
        if (at == 0 || kind_at(allocator, at) != INSIDE)
            return at;
    uint32_t nearest = 0; /* of the starts that they name, since some are stale */
    for (unsigned bit = ANCHOR_SHIFT; length_of(bit) < allocator->block_count; bit++) {
        const bool exists = (index >> bit | 1) << bit < allocator->block_count;
        const uint32_t start = exists ? *anchor_for(allocator, index, bit) : 0;
        if (start > nearest && start <= index && kind_at(allocator, start) != INSIDE)
            nearest = start;
    }
    return nearest;
}

static BuddyBlockState packed_state_at(const BuddyAllocator *allocator, uint32_t index) {
    const unsigned tag = allocator->state->tags[index];
    return tag >= CURRENT_RUN       ? BUDDY_BLOCK_FREE
           : tag >= PARKED          ? BUDDY_BLOCK_PARKED
           : tag >= PACKED_RESERVED ? BUDDY_BLOCK_RESERVED
                                    : BUDDY_BLOCK_LIVE;
}

#endif
