/* The tags, and the other pieces of the metadata that both fits have. layout.h shows where they
 * lie.
 *
 * Each basic block has one byte outside the region, its tag, which says what block starts there.
 * The upper three bits of a tag are its kind, and the lower five are a number. Each fit has its own
 * encoding, and names the kinds that only it has. The three that they share are named here.
 *
 *     tag          power-of-two and exact fit      packed fit
 *       0 + n      INSIDE: no block; n is 0        INSIDE: no block; n may be a digit of a length
 *      32 + n      LIVE, of order n                LIVE, of length n + 1
 *      64 + n      FREE, of order n                PACKED_RESERVED, of length n + 1
 *      96 + n      PARKED, of order n              PARKED, of length n + 1; 127 is CURRENT_RUN
 *     128 + n      TAIL, of order n                RUN: a free run, on list n, from 0 to 127
 *     160 + n      RESERVED, of order n
 */
#ifndef CORE_STATE_H
#define CORE_STATE_H

#include "layout.h"

enum { ORDERS = 32 };
#define NONE UINT32_MAX /* the index of no block */

enum {
    INSIDE = 0 * ORDERS, /* no block starts here */
    LIVE = 1 * ORDERS,   /* handed out */
    PARKED = 3 * ORDERS  /* freed, but not yet merged */
};

/* One list per order. Were a head next to its count, compilers would join their updates into one
 * vector store, which stalls the next call's load. */
typedef struct {
    uint32_t head[ORDERS];
    uint32_t count[ORDERS]; /* always true to the tags, so it shows when links have lost a block */
} Lists;

typedef struct BuddyState {
    uint64_t refusals;    /* for the statistics */
    uint64_t repairs;     /* likewise */
    uint64_t root;        /* the user's offset */
    uint64_t reserved;    /* basic blocks out of use */
    unsigned char tags[]; /* one per basic block */
} State;

/* Doubly linked, so that a buddy can leave from the middle. */
static INLINE Lists *free_lists(State *state) {
    return (Lists *)(void *)state - 1;
}

/* Singly linked. */
static INLINE Lists *stacks(State *state) {
    return free_lists(state) - 1;
}

/* What peak.h keeps. */
typedef struct {
    int64_t length, headroom;       /* the most that was in use, and how much less is in use now */
    uint32_t stack_lengths[ORDERS]; /* so that the fast paths need not work them out */
} Peak;

static INLINE Peak *peak_before_stacks(State *state) {
    return (Peak *)(void *)stacks(state) - 1;
}

static INLINE uint32_t length_of(unsigned order) {
    ASSERT(order < ORDERS);
    return (uint32_t)1 << order;
}

typedef struct {
    uint32_t from, to;
} Range;

static INLINE uint32_t span(Range range) {
    return range.to - range.from;
}

static INLINE bool is_within(Range range, uint32_t index) {
    return index - range.from < span(range);
}

static INLINE unsigned number_at(const BuddyAllocator *allocator, uint32_t index) {
    ASSERT(index < allocator->block_count);
    return allocator->state->tags[index] % ORDERS;
}

static INLINE unsigned kind_at(const BuddyAllocator *allocator, uint32_t index) {
    return allocator->state->tags[index] - number_at(allocator, index);
}

/* Safe for any index, however it was come by. */
static INLINE bool has_tag(const BuddyAllocator *allocator, uint32_t index, unsigned tag) {
    return index < allocator->block_count && allocator->state->tags[index] == tag;
}

/* A process may die between any two writes, and buddy_recover then has only the tags to go by. So
 * every call writes them in an order that leaves these rules true at each step:
 *
 *   - Memory is free unless a live or reserved block holds it. So is a tail that follows no block.
 *   - If one block lies inside another, the outer one counts.
 *   - With packed fit, a block reaches to the next tag that starts one, whatever its digits say.
 *   - While a block is tagged live, its contents are whole.
 *
 * So a block that grows gets its new tag before the old ones inside it go. The barriers keep the
 * compiler from changing the order.
 */
static INLINE void set_tag(BuddyAllocator *allocator, uint32_t index, unsigned tag) {
    ASSERT(index < allocator->block_count);
    unsigned char *const place = &allocator->state->tags[index];
    BARRIER();
    *place = (unsigned char)tag;
    BARRIER();
}

/* The first index after `index` whose tag is at least `least`, or the end of the region. */
static uint32_t next_tag(const BuddyAllocator *allocator, uint32_t index, unsigned least) {
    const unsigned char *const tags = allocator->state->tags;
    while (++index < allocator->block_count && tags[index] < least)
        continue;
    return index;
}

#endif
