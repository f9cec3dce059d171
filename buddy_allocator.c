/* A buddy allocator is three rules.
 *
 *   1. Every block is 2^order basic blocks long and starts at a multiple of its length. So the
 *      block at `index` has exactly one buddy, at index ^ 2^order.
 *   2. To allocate, take the smallest free block that is large enough, and split it in halves
 *      until it just fits.
 *   3. To free, merge the block with its buddy for as long as that buddy is free.
 *
 * Deferred merging adds a fourth: a freed block is parked as it is, for the next request of its
 * size, and rule 3 waits until some request finds nothing else.
 *
 * The engine counts in basic blocks; bytes and pointers appear only at its edge. It keeps one tag
 * per basic block outside the region, and the tags are the truth. The lists are only a quick way
 * to find a block. Their links lie in free blocks, where a faulty program can overwrite them, so
 * a link is believed only if its target's tag agrees.
 *
 * Parts 1 to 4 are the algorithm. The later parts are built on them.
 *
 *   1 Tags       3 Split and merge      5 Ranges and realloc   7 Looking inside
 *   2 Lists      4 Allocate and free    6 Offsets              8 Setting up, and images
 */
#include "buddy_allocator.h"

#include <limits.h>
#include <stdbool.h>

#if __STDC_HOSTED__
#include <stdlib.h>
#include <string.h>
#else
void *memcpy(void *to, const void *from, size_t size);
void *memmove(void *to, const void *from, size_t size);
void *memset(void *to, int byte, size_t size);
#endif

/* Hints, which change speed alone. A prefetch reads nothing, so any address will do. */
#if defined(__GNUC__) && !defined(BUDDY_PLAIN_C)
#define OUT_OF_LINE __attribute__((noinline)) /* so that a fast path saves no registers */
#define RARELY(condition) __builtin_expect(condition, 0)
#define PREFETCH(base, offset) __builtin_prefetch((const void *)((uintptr_t)(base) + (offset)), 1)
#else
#define OUT_OF_LINE
#define RARELY(condition) (condition)
#define PREFETCH(base, offset) ((void)(offset))
#endif

/* The builtin is used only where it is an instruction: elsewhere it would call a library. */
static unsigned highest_bit(uint64_t nonzero) {
#if defined(__GNUC__) && !defined(BUDDY_PLAIN_C) &&                                                \
    (defined(__x86_64__) || defined(__i386__) || defined(__ARM_FEATURE_CLZ) || defined(__s390x__))
    return 63U ^ (unsigned)__builtin_clzll(nonzero);
#else
    unsigned bit = 0;
    while (nonzero >>= 1)
        bit++;
    return bit;
#endif
}

/* With -DBUDDY_ANNOTATE, AddressSanitizer or else Valgrind learns which bytes may be used. */
#ifndef BUDDY_ANNOTATE
#define FORBID(start, size) ((void)(start), (void)(size))
#define PERMIT(start, size) ((void)(start), (void)(size))
#define PERMIT_UNSET PERMIT
#else
#include <sanitizer/asan_interface.h>
#if __has_feature(address_sanitizer) || defined(__SANITIZE_ADDRESS__)
#define FORBID ASAN_POISON_MEMORY_REGION
#define PERMIT ASAN_UNPOISON_MEMORY_REGION
#define PERMIT_UNSET PERMIT
#else
#include <valgrind/memcheck.h>
#define FORBID (void)VALGRIND_MAKE_MEM_NOACCESS
#define PERMIT (void)VALGRIND_MAKE_MEM_DEFINED
#define PERMIT_UNSET (void)VALGRIND_MAKE_MEM_UNDEFINED
#endif
#endif

/* ---- 1 Tags ---- */

enum { ORDERS = 32, SIZE_BITS = sizeof(size_t) * CHAR_BIT };
#define NONE UINT32_MAX /* the index of no block */

/* A tag is the kind of the block that starts there, plus its order. */
enum {
    INSIDE = 0 * ORDERS,  /* no block starts here */
    LIVE = 1 * ORDERS,    /* handed out */
    FREE = 2 * ORDERS,    /* on a free list */
    PARKED = 3 * ORDERS,  /* on a parked stack */
    TAIL = 4 * ORDERS,    /* exact fit: a further piece of the live block before it */
    RESERVED = 5 * ORDERS /* out of use */
};

/* One list per order. Were a head next to its count, compilers would join their updates into one
 * vector store, which stalls the next call's load. */
typedef struct {
    uint32_t head[ORDERS];
    uint32_t count[ORDERS]; /* always true to the tags, so it shows when links have lost a block */
} Lists;

/* All that changes. It holds no pointers, and is part of the image format. */
typedef struct BuddyState {
    Lists parked;         /* stacks, singly linked */
    Lists free;           /* doubly linked, so that a buddy can leave from the middle */
    uint64_t refusals;    /* for the statistics */
    uint64_t repairs;     /* likewise */
    uint64_t root;        /* the user's offset */
    uint64_t reserved;    /* basic blocks out of use */
    unsigned char tags[]; /* one per basic block */
} State;

static uint32_t length_of(unsigned order) {
    return (uint32_t)1 << order;
}

static uint32_t buddy_of(uint32_t index, unsigned order) {
    return index ^ length_of(order);
}

static unsigned order_at(const BuddyAllocator *allocator, uint32_t index) {
    return allocator->state->tags[index] % ORDERS;
}

static unsigned kind_at(const BuddyAllocator *allocator, uint32_t index) {
    return allocator->state->tags[index] - order_at(allocator, index);
}

static uint32_t block_after(const BuddyAllocator *allocator, uint32_t index) {
    return index + length_of(order_at(allocator, index));
}

static void set_tag(BuddyAllocator *allocator, uint32_t index, unsigned tag) {
    allocator->state->tags[index] = (unsigned char)tag;
}

/* Safe for any index, however it was come by. */
static bool has_tag(const BuddyAllocator *allocator, uint32_t index, unsigned tag) {
    return index < allocator->block_count && allocator->state->tags[index] == tag;
}

static bool is_tail(const BuddyAllocator *allocator, uint32_t index) {
    return index < allocator->block_count && kind_at(allocator, index) == TAIL;
}

/* The start of the block that holds `index`. By rule 1, it is `index` less some low bits. */
static uint32_t block_around(const BuddyAllocator *allocator, uint32_t index) {
    while (index != 0 && kind_at(allocator, index) == INSIDE)
        index &= index - 1;
    return index;
}

/* Basic blocks in the block at `index`, with its tail if it has one. */
static uint32_t length_at(const BuddyAllocator *allocator, uint32_t index) {
    uint32_t end = block_after(allocator, index);
    while (is_tail(allocator, end))
        end = block_after(allocator, end);
    return end - index;
}

static uint64_t bytes_in(const BuddyAllocator *allocator, uint32_t length) {
    return (uint64_t)length << allocator->shift;
}

static void *address_of(const BuddyAllocator *allocator, size_t index) {
    return allocator->region + (index << allocator->shift);
}

static void forbid_range(const BuddyAllocator *allocator, uint32_t index, uint32_t length) {
    if (allocator->region)
        FORBID(address_of(allocator, index), (size_t)bytes_in(allocator, length));
}

static void permit_range(const BuddyAllocator *allocator, uint32_t index, uint32_t length) {
    if (allocator->region)
        PERMIT(address_of(allocator, index), (size_t)bytes_in(allocator, length));
}

static BuddyStatus report(const BuddyAllocator *allocator, BuddyStatus status, uint64_t size,
                          uint64_t offset, const void *pointer) {
    const BuddyEvent event = {status, size, offset, pointer};
    if (allocator->callback)
        allocator->callback(allocator->callback_context, &event);
    return status;
}

/* ---- 2 Lists ---- */

/* The first bytes of a free or parked block. A list's head has no use for PREVIOUS. */
typedef enum { NEXT, PREVIOUS } Direction;
typedef uint32_t Links[2];

static uint32_t *links_of(const BuddyAllocator *allocator, uint32_t index) {
    return (void *)(allocator->links + ((size_t)index << allocator->link_shift));
}

static uint32_t read_link(const uint32_t *links, Direction direction) {
    PERMIT(links, sizeof(Links));
    const uint32_t target = links[direction];
    FORBID(links, sizeof(Links));
    return target;
}

static void write_link(uint32_t *links, Direction direction, uint32_t target) {
    PERMIT(links, sizeof(Links));
    links[direction] = target;
    FORBID(links, sizeof(Links));
}

static inline void push_parked(State *state, size_t index, size_t order, uint32_t *links) {
    write_link(links, NEXT, state->parked.head[order]);
    state->parked.head[order] = (uint32_t)index;
    state->parked.count[order]++;
    state->tags[index] = (unsigned char)(PARKED + order);
}

/* The new head is unchecked: whoever pops it looks at its tag first. */
static inline void pop_parked(State *state, size_t order, const uint32_t *links) {
    state->parked.count[order]--;
    state->parked.head[order] = read_link(links, NEXT);
}

static inline void push_free(BuddyAllocator *allocator, uint32_t index, unsigned order) {
    Lists *const lists = &allocator->state->free;
    if (lists->head[order] != NONE)
        write_link(links_of(allocator, lists->head[order]), PREVIOUS, index);
    write_link(links_of(allocator, index), NEXT, lists->head[order]);
    lists->head[order] = index;
    lists->count[order]++;
    set_tag(allocator, index, FREE + order);
}

static void empty_lists(Lists *lists) {
    for (unsigned order = 0; order < ORDERS; order++) {
        lists->head[order] = NONE;
        lists->count[order] = 0;
    }
}

/* Rebuilds the lists from the tags. A block that is changing hands is tagged INSIDE meanwhile,
 * so this is safe in the middle of a call. */
static OUT_OF_LINE void repair(BuddyAllocator *allocator) {
    empty_lists(&allocator->state->parked);
    empty_lists(&allocator->state->free);
    for (uint32_t at = 0; at < allocator->block_count; at = block_after(allocator, at)) {
        if (kind_at(allocator, at) == FREE)
            push_free(allocator, at, order_at(allocator, at));
        if (kind_at(allocator, at) == PARKED)
            push_parked(allocator->state, at, order_at(allocator, at), links_of(allocator, at));
    }
    allocator->state->repairs++;
    report(allocator, BUDDY_DAMAGED_LINKS, 0, BUDDY_NO_OFFSET, NULL);
}

static inline bool is_neighbour(const BuddyAllocator *allocator, uint32_t index, unsigned order,
                                uint32_t target) {
    return target != index && has_tag(allocator, target, FREE + order);
}

/* False, with nothing changed, if the block's links cannot be believed. Links that are wrong but
 * believable only ever steer a write to another free block, and a head is always a free block. */
static inline bool try_unlink(BuddyAllocator *allocator, uint32_t index, unsigned order) {
    Lists *const lists = &allocator->state->free;
    const uint32_t next = read_link(links_of(allocator, index), NEXT);
    if (next != NONE && !is_neighbour(allocator, index, order, next))
        return false;
    if (lists->head[order] == index) {
        lists->head[order] = next;
    } else {
        const uint32_t previous = read_link(links_of(allocator, index), PREVIOUS);
        if (!is_neighbour(allocator, index, order, previous))
            return false;
        write_link(links_of(allocator, previous), NEXT, next);
        if (next != NONE)
            write_link(links_of(allocator, next), PREVIOUS, previous);
    }
    lists->count[order]--;
    set_tag(allocator, index, INSIDE);
    return true;
}

static inline void remove_free(BuddyAllocator *allocator, uint32_t index, unsigned order) {
    if (try_unlink(allocator, index, order))
        return;
    repair(allocator);
    try_unlink(allocator, index, order);
}

/* These two take the first block of a list whose count is not 0. */
static inline uint32_t take_free(BuddyAllocator *allocator, unsigned order) {
    if (allocator->state->free.head[order] == NONE)
        repair(allocator);
    const uint32_t index = allocator->state->free.head[order];
    remove_free(allocator, index, order);
    return index;
}

static inline uint32_t take_parked(BuddyAllocator *allocator, unsigned order) {
    if (!has_tag(allocator, allocator->state->parked.head[order], PARKED + order))
        repair(allocator);
    const uint32_t index = allocator->state->parked.head[order];
    pop_parked(allocator->state, order, links_of(allocator, index));
    set_tag(allocator, index, INSIDE);
    return index;
}

/* ---- 3 Split and merge ---- */

/* Rule 2. The lower half is kept each time, and the upper half goes on its free list.
 *
 *     [               8               ]
 *     [ 1 | 1 |   2   |       4       ]
 *      kept  `--- free ---------------'
 */
static inline void split(BuddyAllocator *allocator, uint32_t index, unsigned order,
                         unsigned wanted) {
    while (order > wanted) {
        order--;
        push_free(allocator, buddy_of(index, order), order);
    }
}

/* Rule 3. A buddy that is live, parked, split or past the end has some other tag, and ends it.
 *
 *     [ free | this |    free     |           live            ]
 *     [    this     |    free     |           live            ]
 *     [           this            |           live            ]
 */
static inline void merge(BuddyAllocator *allocator, uint32_t index, unsigned order) {
    set_tag(allocator, index, INSIDE);
    while (has_tag(allocator, buddy_of(index, order), FREE + order)) {
        remove_free(allocator, buddy_of(index, order), order);
        index &= buddy_of(index, order);
        order++;
    }
    push_free(allocator, index, order);
}

/* Takes a block of order `wanted`: a parked one, or else a part of the smallest free one. */
static inline uint32_t take_smallest(BuddyAllocator *allocator, unsigned wanted) {
    const State *const state = allocator->state;
    if (wanted < ORDERS && state->parked.count[wanted] != 0)
        return take_parked(allocator, wanted);
    for (unsigned order = wanted; order < ORDERS; order++) {
        if (state->free.count[order] != 0) {
            const uint32_t index = take_free(allocator, order);
            /* A run of like requests moves up through fresh memory, so fetch ahead of it. */
            PREFETCH(links_of(allocator, index), (size_t)32 << wanted << allocator->link_shift);
            split(allocator, index, order, wanted);
            return index;
        }
    }
    return NONE;
}

/* The order of the largest block that can start at `from` and end by `to`. Repeating this covers
 * any range with blocks: 3..13 is 1 + 4 + 4 + 1. */
static unsigned order_between(uint32_t from, uint32_t to) {
    const uint32_t allowed = from | length_of(highest_bit(to - from));
    return highest_bit(allowed & (0U - allowed));
}

static void tag_range(BuddyAllocator *allocator, uint32_t from, uint32_t to, unsigned kind) {
    for (; from < to; from = block_after(allocator, from))
        set_tag(allocator, from, kind + order_between(from, to));
}

static void free_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    while (from < to) {
        const unsigned order = order_between(from, to);
        merge(allocator, from, order);
        from += length_of(order);
    }
}

/* Merges the parked blocks by one pass over all blocks' tags. A run of parked neighbours is freed
 * as one range, and their memory is never read. */
static void sweep_parked(BuddyAllocator *allocator) {
    uint32_t run = 0;
    for (uint32_t at = 0; at < allocator->block_count;) {
        if (kind_at(allocator, at) == PARKED) {
            /* With a fixed stride, no step has to wait for the tag before it. */
            const unsigned order = order_at(allocator, at);
            for (; has_tag(allocator, at, PARKED + order); at += length_of(order))
                set_tag(allocator, at, INSIDE);
        } else {
            free_range(allocator, run, at); /* which may merge with this block, and more */
            at = block_after(allocator, block_around(allocator, at));
            run = at;
        }
    }
    free_range(allocator, run, allocator->block_count);
    empty_lists(&allocator->state->parked);
}

/* Following a parked block's link costs a cache miss, as much as reading SWEEP_RATIO tags. So a
 * sweep is the cheaper way unless parked blocks may be rarer than that. */
static OUT_OF_LINE void merge_parked(BuddyAllocator *allocator) {
    enum { SWEEP_RATIO = 16 };
    const State *const state = allocator->state;
    uint32_t parked = 0;
    uint32_t most_blocks = allocator->block_count; /* if all that is in use is basic blocks */
    for (unsigned order = 0; order < ORDERS; order++) {
        parked += state->parked.count[order];
        most_blocks -=
            (state->parked.count[order] + state->free.count[order]) * (length_of(order) - 1);
    }
    if (parked > most_blocks / SWEEP_RATIO)
        sweep_parked(allocator);
    for (unsigned order = 0; order < ORDERS; order++)
        while (state->parked.count[order] != 0)
            merge(allocator, take_parked(allocator, order), order);
}

/* Of the range from `index` to `end`, makes `length` basic blocks live and frees the rest.
 *
 *     [     LIVE 4     | TAIL 1 | FREE 1 |   FREE 2   ]      5 of 8, with exact fit
 */
static void keep(BuddyAllocator *allocator, uint32_t index, uint32_t length, uint32_t end) {
    set_tag(allocator, index, LIVE + highest_bit(length));
    tag_range(allocator, block_after(allocator, index), index + length, TAIL);
    free_range(allocator, index + length, end);
}

/* ---- 4 Allocate and free ---- */

/* The offset of a request's last byte. A request for 0 bytes counts as one for 1. */
static uint64_t last_byte(uint64_t size) {
    return size - (size != 0);
}

/* The least order whose blocks have a byte at `offset`. It may be ORDERS or more. */
static unsigned order_reaching(const BuddyAllocator *allocator, uint64_t offset) {
    return highest_bit(offset | allocator->offset_mask) + 1 - allocator->shift;
}

static unsigned order_for(const BuddyAllocator *allocator, uint64_t size, uint64_t alignment) {
    return order_reaching(allocator, last_byte(size) | (alignment - 1));
}

/* The basic blocks that a request keeps, of a block of its order. */
static uint32_t length_for(const BuddyAllocator *allocator, uint64_t size, unsigned order) {
    if (allocator->fit == BUDDY_FIT_EXACT)
        return (uint32_t)(last_byte(size) >> allocator->shift) + 1;
    return length_of(order);
}

/* Returns a live block of `order` for `size` bytes, or NONE if none fits with all merged. */
static inline uint32_t allocate(BuddyAllocator *allocator, uint64_t size, unsigned order) {
    uint32_t index = take_smallest(allocator, order);
    if (index == NONE) {
        merge_parked(allocator);
        index = take_smallest(allocator, order);
    }
    if (index == NONE)
        return NONE;
    if (allocator->fit == BUDDY_FIT_EXACT)
        keep(allocator, index, length_for(allocator, size, order), index + length_of(order));
    else
        set_tag(allocator, index, LIVE + order);
    return index;
}

static void release(BuddyAllocator *allocator, uint32_t index) {
    forbid_range(allocator, index, length_at(allocator, index));
    if (allocator->merge == BUDDY_MERGE_DEFERRED) {
        push_parked(allocator->state, index, order_at(allocator, index),
                    links_of(allocator, index));
        return;
    }
    do {
        const uint32_t next = block_after(allocator, index);
        merge(allocator, index, order_at(allocator, index));
        index = next;
    } while (is_tail(allocator, index));
}

static BuddyStatus fail_request(BuddyAllocator *allocator, BuddyStatus status, uint64_t size) {
    if (status == BUDDY_REFUSED)
        allocator->state->refusals++;
    return report(allocator, status, size, BUDDY_NO_OFFSET, NULL);
}

static OUT_OF_LINE void *allocate_pointer(BuddyAllocator *allocator, size_t size,
                                          size_t alignment) {
    const unsigned order = order_for(allocator, size, alignment);
    const uint32_t index = allocator->region ? allocate(allocator, size, order) : NONE;
    if (index == NONE) {
        fail_request(allocator, allocator->region ? BUDDY_REFUSED : BUDDY_OFFSETS_ONLY, size);
        return NULL;
    }
    PERMIT_UNSET(address_of(allocator, index), size);
    return address_of(allocator, index);
}

/* The fast path: a block of this order is parked. */
void *buddy_alloc(BuddyAllocator *allocator, size_t size) {
    State *const state = allocator->state;
    const size_t order = order_reaching(allocator, (uint64_t)size - 1);
    const size_t index = RARELY(order >= ORDERS) ? NONE : state->parked.head[order];
    if (RARELY(index >= allocator->fast_count || state->tags[index] != PARKED + order))
        return allocate_pointer(allocator, size, 1);

    void *const block = address_of(allocator, index);
    pop_parked(state, order, block);
    PREFETCH(allocator->region, (size_t)state->parked.head[order] << allocator->shift);
    state->tags[index] = (unsigned char)(LIVE + order);
    PERMIT_UNSET(block, size);
    return block;
}

/* A pointer below the region wraps round, to an offset beyond it. */
static uint64_t offset_of(const BuddyAllocator *allocator, const void *block) {
    return allocator->region ? (uintptr_t)block - (uintptr_t)allocator->region : BUDDY_NO_OFFSET;
}

static uint32_t index_of(const BuddyAllocator *allocator, uint64_t offset) {
    return (uint32_t)(offset >> allocator->shift);
}

/* BUDDY_OK if a live block starts at `offset`, or else what is wrong with it. */
static BuddyStatus validate(const BuddyAllocator *allocator, uint64_t offset) {
    if (offset >= bytes_in(allocator, allocator->block_count))
        return BUDDY_FOREIGN_POINTER;
    const uint32_t start = block_around(allocator, index_of(allocator, offset));
    const unsigned kind = kind_at(allocator, start);
    if (kind == LIVE && offset == bytes_in(allocator, start))
        return BUDDY_OK;
    if (kind == LIVE || kind == TAIL)
        return BUDDY_INTERIOR_POINTER;
    return kind == RESERVED ? BUDDY_FOREIGN_POINTER : BUDDY_ALREADY_FREE;
}

static BuddyStatus free_at(BuddyAllocator *allocator, uint64_t offset, const void *pointer) {
    const BuddyStatus status = validate(allocator, offset);
    if (status != BUDDY_OK)
        return report(allocator, status, 0, offset, pointer);
    release(allocator, index_of(allocator, offset));
    return BUDDY_OK;
}

static OUT_OF_LINE BuddyStatus free_pointer(BuddyAllocator *allocator, const void *block) {
    return block ? free_at(allocator, offset_of(allocator, block), block) : BUDDY_OK;
}

/* The fast path: a live block starts here, and is parked. The offset is rotated, not shifted, so
 * that a misaligned one gives a huge index, and one comparison rejects it too. */
BuddyStatus buddy_free(BuddyAllocator *allocator, void *block) {
    State *const state = allocator->state;
    const size_t offset = (uintptr_t)block - (uintptr_t)allocator->region;
    const size_t index = offset >> allocator->shift | offset << (SIZE_BITS - allocator->shift);
    const size_t order =
        RARELY(index >= allocator->fast_count) ? ORDERS : state->tags[index] - (size_t)LIVE;
    if (RARELY(order >= ORDERS))
        return free_pointer(allocator, block);

    FORBID(block, (size_t)1 << order << allocator->shift);
    push_parked(state, index, order, block);
    return BUDDY_OK;
}

static bool is_power_of_two(uint64_t value) {
    return value != 0 && (value & (value - 1)) == 0;
}

static uint64_t larger(uint64_t one, uint64_t other) {
    return one > other ? one : other;
}

static uint64_t smaller(uint64_t one, uint64_t other) {
    return one < other ? one : other;
}

void *buddy_aligned_alloc(BuddyAllocator *allocator, size_t alignment, size_t size) {
    if (is_power_of_two(alignment) && alignment <= allocator->alignment)
        return allocate_pointer(allocator, size, alignment);
    fail_request(allocator, BUDDY_BAD_ALIGNMENT, size);
    return NULL;
}

void *buddy_calloc(BuddyAllocator *allocator, size_t count, size_t size) {
    /* A product that could wrap is at least half the address space, which no region is. Counting
     * bits finds that out without a division, which small processors lack. */
    const bool huge =
        count != 0 && size != 0 && highest_bit(count) + highest_bit(size) >= SIZE_BITS - 1;
    const size_t total = huge ? SIZE_MAX : count * size;
    void *const block = buddy_alloc(allocator, total);
    return block ? memset(block, 0, total) : NULL;
}

size_t buddy_usable_size(const BuddyAllocator *allocator, const void *block) {
    const uint64_t offset = offset_of(allocator, block);
    if (validate(allocator, offset) != BUDDY_OK)
        return 0;
    const uint32_t length = length_at(allocator, index_of(allocator, offset));
    permit_range(allocator, index_of(allocator, offset), length);
    return (size_t)bytes_in(allocator, length);
}

/* ---- 5 Ranges and realloc ---- */

/* Whether every block that the range touches is of this kind. */
static bool range_is(const BuddyAllocator *allocator, uint32_t from, uint32_t to, unsigned kind) {
    if (from >= to)
        return true;
    for (uint32_t at = block_around(allocator, from); at < to; at = block_after(allocator, at))
        if (kind_at(allocator, at) != kind)
            return false;
    return true;
}

/* Takes whole blocks out of the records, from the one at `from` until `to` is covered. Returns
 * where the last one ended. The caller tags all of that anew. */
static uint32_t take_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    while (from < to) {
        const uint32_t next = block_after(allocator, from);
        if (kind_at(allocator, from) == FREE)
            remove_free(allocator, from, order_at(allocator, from));
        set_tag(allocator, from, INSIDE);
        from = next;
    }
    return from;
}

static void copy_block(BuddyAllocator *allocator, uint32_t to, uint32_t from, uint32_t length) {
    permit_range(allocator, to, length);
    permit_range(allocator, from, length);
    memmove(address_of(allocator, to), address_of(allocator, from),
            (size_t)bytes_in(allocator, length));
}

/* Resizes a live block with no memory but its own and its free buddies', or returns NONE.
 *
 *     [ free | live |    free     ]   becomes   [           live            ]
 */
static uint32_t resize(BuddyAllocator *allocator, uint32_t index, size_t size, unsigned order) {
    if (order >= ORDERS)
        return NONE;
    const uint32_t old_end = index + length_at(allocator, index);
    const uint32_t start = index & ~(length_of(order) - 1);
    const uint32_t end = start + length_for(allocator, size, order);
    if (end > allocator->block_count || !range_is(allocator, start, index, FREE) ||
        !range_is(allocator, old_end, end, FREE))
        return NONE;
    const uint32_t taken_end = take_range(allocator, start, (uint32_t)larger(end, old_end));
    if (start != index)
        copy_block(allocator, start, index, old_end - index);
    forbid_range(allocator, start, taken_end - start);
    keep(allocator, start, end - start, taken_end);
    return start;
}

/* Moves a live block to a larger one, or returns NONE with all merged. */
static uint32_t move(BuddyAllocator *allocator, uint32_t index, size_t size, unsigned order) {
    const uint32_t moved = allocate(allocator, size, order);
    if (moved == NONE)
        return NONE;
    copy_block(allocator, moved, index, length_at(allocator, index));
    release(allocator, index);
    return moved;
}

void *buddy_realloc(BuddyAllocator *allocator, void *block, size_t size) {
    if (!block)
        return buddy_alloc(allocator, size);
    const uint64_t offset = offset_of(allocator, block);
    const BuddyStatus status = validate(allocator, offset);
    if (status != BUDDY_OK) {
        report(allocator, status, size, offset, block);
        return NULL;
    }
    const uint32_t old = index_of(allocator, offset);
    const unsigned order = order_for(allocator, size, 1);
    uint32_t index = resize(allocator, old, size, order);
    if (index == NONE)
        index = move(allocator, old, size, order);
    if (index == NONE) /* buddies that were parked are free by now */
        index = resize(allocator, old, size, order);
    if (index == NONE) {
        fail_request(allocator, BUDDY_REFUSED, size);
        return NULL;
    }
    PERMIT(address_of(allocator, index), size);
    return address_of(allocator, index);
}

/* ---- 6 Offsets ---- */

void *buddy_region(const BuddyAllocator *allocator) {
    return allocator->region;
}

BuddyStatus buddy_alloc_offset(BuddyAllocator *allocator, uint64_t alignment, uint64_t size,
                               uint64_t *offset) {
    *offset = BUDDY_NO_OFFSET;
    if (!is_power_of_two(alignment))
        return fail_request(allocator, BUDDY_BAD_ALIGNMENT, size);
    const uint32_t index = allocate(allocator, size, order_for(allocator, size, alignment));
    if (index == NONE)
        return fail_request(allocator, BUDDY_REFUSED, size);
    permit_range(allocator, index, length_at(allocator, index));
    *offset = bytes_in(allocator, index);
    return BUDDY_OK;
}

BuddyStatus buddy_free_offset(BuddyAllocator *allocator, uint64_t offset) {
    return free_at(allocator, offset, NULL);
}

static bool is_range(const BuddyAllocator *allocator, uint64_t offset, uint64_t size) {
    const uint64_t region_size = bytes_in(allocator, allocator->block_count);
    return size != 0 && size <= region_size && offset <= region_size - size &&
           ((offset | size) & allocator->offset_mask) == 0;
}

BuddyStatus buddy_reserve(BuddyAllocator *allocator, uint64_t offset, uint64_t size) {
    if (!is_range(allocator, offset, size))
        return BUDDY_BAD_RANGE;
    const uint32_t from = index_of(allocator, offset);
    const uint32_t to = index_of(allocator, offset + size);
    merge_parked(allocator);
    if (!range_is(allocator, from, to, FREE))
        return BUDDY_RANGE_NOT_FREE;
    const uint32_t start = block_around(allocator, from);
    const uint32_t end = take_range(allocator, start, to);
    free_range(allocator, start, from);
    tag_range(allocator, from, to, RESERVED);
    free_range(allocator, to, end);
    allocator->state->reserved += to - from;
    permit_range(allocator, from, to - from);
    return BUDDY_OK;
}

BuddyStatus buddy_unreserve(BuddyAllocator *allocator, uint64_t offset, uint64_t size) {
    if (!is_range(allocator, offset, size))
        return BUDDY_BAD_RANGE;
    const uint32_t from = index_of(allocator, offset);
    const uint32_t to = index_of(allocator, offset + size);
    if (!range_is(allocator, from, to, RESERVED))
        return BUDDY_RANGE_NOT_RESERVED;
    const uint32_t start = block_around(allocator, from);
    const uint32_t end = take_range(allocator, start, to);
    tag_range(allocator, start, from, RESERVED);
    free_range(allocator, from, to);
    tag_range(allocator, to, end, RESERVED);
    allocator->state->reserved -= to - from;
    forbid_range(allocator, from, to - from);
    return BUDDY_OK;
}

static bool is_root(const BuddyAllocator *allocator, uint64_t offset) {
    return offset == BUDDY_NO_OFFSET || offset < bytes_in(allocator, allocator->block_count);
}

BuddyStatus buddy_set_root(BuddyAllocator *allocator, uint64_t offset) {
    if (!is_root(allocator, offset))
        return BUDDY_BAD_RANGE;
    allocator->state->root = offset;
    return BUDDY_OK;
}

uint64_t buddy_root(const BuddyAllocator *allocator) {
    return allocator->state->root;
}

/* ---- 7 Looking inside ---- */

BuddyStats buddy_stats(BuddyAllocator *allocator) {
    const State *const state = allocator->state;
    uint32_t free_length = 0;
    uint32_t longest = 0;
    merge_parked(allocator);
    for (unsigned order = 0; order < ORDERS; order++) {
        free_length += state->free.count[order] << order;
        if (state->free.count[order] != 0)
            longest = length_of(order);
    }
    const uint32_t reserved = (uint32_t)state->reserved;
    return (BuddyStats){
        .basic_block_size = bytes_in(allocator, 1),
        .region_size = bytes_in(allocator, allocator->block_count),
        .alignment = allocator->alignment,
        .used_bytes = bytes_in(allocator, allocator->block_count - free_length - reserved),
        .free_bytes = bytes_in(allocator, free_length),
        .reserved_bytes = bytes_in(allocator, reserved),
        .largest_request = bytes_in(allocator, longest),
        .refusals = state->refusals,
        .repairs = state->repairs,
    };
}

BuddyStatus buddy_block_at(const BuddyAllocator *allocator, uint64_t offset, BuddyBlock *block) {
    if (offset >= bytes_in(allocator, allocator->block_count))
        return BUDDY_BAD_RANGE;
    uint32_t index = block_around(allocator, index_of(allocator, offset));
    while (kind_at(allocator, index) == TAIL)
        index = block_around(allocator, index - 1);
    block->offset = bytes_in(allocator, index);
    block->size = bytes_in(allocator, length_at(allocator, index));
    switch (kind_at(allocator, index)) {
    case FREE: block->state = BUDDY_BLOCK_FREE; break;
    case PARKED: block->state = BUDDY_BLOCK_PARKED; break;
    case RESERVED: block->state = BUDDY_BLOCK_RESERVED; break;
    default: block->state = BUDDY_BLOCK_LIVE; break;
    }
    return BUDDY_OK;
}

/* Rule 1 holds, the block ends in the region, and no other starts inside it. */
static bool is_well_placed(const BuddyAllocator *allocator, uint32_t index) {
    const uint32_t length = length_of(order_at(allocator, index));
    if ((index & (length - 1)) != 0 || length > allocator->block_count - index)
        return false;
    for (uint32_t inside = index + 1; inside < index + length; inside++)
        if (allocator->state->tags[inside] != INSIDE)
            return false;
    return true;
}

/* Whether a block of its kind may stand at `index`, after the one at `before`. */
static bool is_allowed(const BuddyAllocator *allocator, uint32_t index, uint32_t before) {
    const unsigned order = order_at(allocator, index);
    switch (kind_at(allocator, index)) {
    case LIVE:
    case RESERVED: return true;
    case FREE: return !has_tag(allocator, buddy_of(index, order), FREE + order);
    case PARKED: return allocator->merge == BUDDY_MERGE_DEFERRED;
    case TAIL:
        return allocator->fit == BUDDY_FIT_EXACT && order < order_at(allocator, before) &&
               (kind_at(allocator, before) == TAIL ||
                (kind_at(allocator, before) == LIVE &&
                 buddy_of(before, order_at(allocator, before)) == index));
    default: return false;
    }
}

/* The blocks tile the region, and the counts are true to them. */
static bool tags_are_sound(const BuddyAllocator *allocator) {
    const State *const state = allocator->state;
    uint32_t free_count[ORDERS] = {0};
    uint32_t parked_count[ORDERS] = {0};
    uint32_t reserved = 0;
    uint32_t before = 0;
    for (uint32_t at = 0; at < allocator->block_count; at = block_after(allocator, at)) {
        if (!is_well_placed(allocator, at) || !is_allowed(allocator, at, before))
            return false;
        free_count[order_at(allocator, at)] += kind_at(allocator, at) == FREE;
        parked_count[order_at(allocator, at)] += kind_at(allocator, at) == PARKED;
        if (kind_at(allocator, at) == RESERVED)
            reserved += length_of(order_at(allocator, at));
        before = at;
    }
    for (unsigned order = 0; order < ORDERS; order++)
        if (state->free.count[order] != free_count[order] ||
            state->parked.count[order] != parked_count[order])
            return false;
    return state->reserved == reserved;
}

/* A walk that ends after `count` steps has met no block twice, so it has met them all. */
static bool list_is_sound(const BuddyAllocator *allocator, const Lists *lists, unsigned kind,
                          unsigned order) {
    uint32_t previous = NONE;
    uint32_t index = lists->head[order];
    for (uint32_t step = 0; step < lists->count[order]; step++) {
        if (!has_tag(allocator, index, kind + order))
            return false;
        const uint32_t *const links = links_of(allocator, index);
        if (kind == FREE && previous != NONE && read_link(links, PREVIOUS) != previous)
            return false;
        previous = index;
        index = read_link(links, NEXT);
    }
    return index == NONE;
}

BuddyStatus buddy_check(const BuddyAllocator *allocator) {
    const State *const state = allocator->state;
    if (!tags_are_sound(allocator) || !is_root(allocator, state->root))
        return BUDDY_DAMAGED_METADATA;
    for (unsigned order = 0; order < ORDERS; order++)
        if (!list_is_sound(allocator, &state->free, FREE, order) ||
            !list_is_sound(allocator, &state->parked, PARKED, order))
            return BUDDY_DAMAGED_LINKS;
    return BUDDY_OK;
}

const char *buddy_status_text(BuddyStatus status) {
    static const char *const texts[] = {
        [BUDDY_OK] = "ok",
        [BUDDY_ZERO_SIZE] = "size is zero",
        [BUDDY_TOO_LARGE] = "size passes the limit",
        [BUDDY_NO_MEMORY] = "out of memory",
        [BUDDY_BAD_OPTIONS] = "invalid options",
        [BUDDY_BUFFER_TOO_SMALL] = "buffer too small",
        [BUDDY_REFUSED] = "no block fits",
        [BUDDY_BAD_ALIGNMENT] = "invalid alignment",
        [BUDDY_OFFSETS_ONLY] = "allocator has offsets only",
        [BUDDY_ALREADY_FREE] = "already free",
        [BUDDY_INTERIOR_POINTER] = "pointer inside a block",
        [BUDDY_FOREIGN_POINTER] = "foreign pointer",
        [BUDDY_BAD_RANGE] = "invalid range",
        [BUDDY_RANGE_NOT_FREE] = "range not free",
        [BUDDY_RANGE_NOT_RESERVED] = "range not reserved",
        [BUDDY_DAMAGED_LINKS] = "free block overwritten",
        [BUDDY_DAMAGED_METADATA] = "metadata damaged",
        [BUDDY_NOT_AN_IMAGE] = "not an image",
        [BUDDY_IMAGE_TRUNCATED] = "image truncated",
        [BUDDY_IMAGE_NEWER] = "image format too new",
        [BUDDY_IMAGE_MISALIGNED] = "image misaligned",
        [BUDDY_IMAGE_OTHER_ENDIAN] = "image of other byte order",
    };
    return (size_t)status < sizeof texts / sizeof *texts ? texts[status] : "unknown status";
}

/* ---- 8 Setting up, and images ----
 *
 *     metadata   [ State | tags | links, for offsets only ]
 *     image      [ ImageHeader | padding | metadata | region ]
 */

enum {
    METADATA_ALIGNMENT = 16,
    CALLER_ALIGNMENT = 4096,  /* by default at most a page, so that an image can be mapped */
    LIBC_ALIGNMENT = 2 << 20, /* by default at most a huge page */
    IMAGE_VERSION = 1,
    BYTE_ORDER_MARK = 0x01020304,
    OTHER_BYTE_ORDER_MARK = 0x04030201,
};

#define IMAGE_MAGIC "BUDDYIMG"

/* Written once. It stands at the caller's address, whatever that is, so it is always copied. */
typedef struct {
    char magic[8];
    uint32_t byte_order;
    uint32_t version;
    uint64_t region_offset; /* from the start of the image */
    uint32_t alignment;     /* of the region, wherever the image goes */
    uint32_t block_count;
    uint16_t shift;
    uint8_t merge;
    uint8_t fit;
    uint32_t checksum; /* of all the above */
} ImageHeader;

_Static_assert(sizeof(ImageHeader) == 40 && sizeof(State) == 544, "fixed by the image format");
_Static_assert(sizeof(Links) <= BUDDY_MIN_BASIC_BLOCK_SIZE, "links fit in any block");

/* Sizes and options, checked and with the defaults filled in. The limits keep every sum of sizes
 * below 2^62, so none wraps in 64 bits. */
typedef struct {
    BuddyOptions options;
    unsigned shift;
    uint32_t block_count;
    size_t alignment;
} Plan;

static uint64_t round_up(uint64_t value, uint64_t power_of_two) {
    return (value + power_of_two - 1) & ~(power_of_two - 1);
}

/* Bytes from `address` to the next multiple of `alignment`. */
static size_t padding(uintptr_t address, size_t alignment) {
    return (0 - address) & (alignment - 1);
}

static uint64_t size_with_tags(uint32_t block_count) {
    return sizeof(State) + round_up(block_count, METADATA_ALIGNMENT);
}

/* These two include the padding that the worst address needs. */
static uint64_t metadata_room(const Plan *plan) {
    const bool side_links = plan->options.access == BUDDY_ACCESS_OFFSETS;
    return METADATA_ALIGNMENT + size_with_tags(plan->block_count) +
           (side_links ? (uint64_t)plan->block_count * sizeof(Links) : 0);
}

static uint64_t region_room(const Plan *plan) {
    return plan->alignment + ((uint64_t)plan->block_count << plan->shift);
}

static bool options_are_valid(const BuddyOptions *options) {
    if ((unsigned)options->merge > BUDDY_MERGE_EAGER || (unsigned)options->fit > BUDDY_FIT_EXACT ||
        (unsigned)options->access > BUDDY_ACCESS_OFFSETS ||
        (unsigned)options->start > BUDDY_START_RESERVED)
        return false;
    for (size_t i = 0; i < sizeof options->spare / sizeof *options->spare; i++)
        if (options->spare[i] != 0)
            return false;
    if (options->fit == BUDDY_FIT_EXACT && options->merge == BUDDY_MERGE_DEFERRED)
        return false;
    return options->access == BUDDY_ACCESS_POINTERS || (!options->memory && !options->alignment);
}

/* Plans a region of the caller's, of at least `memory_size` bytes. */
static BuddyStatus make_plan(Plan *plan, size_t basic_block_size, uint64_t memory_size,
                             const BuddyOptions *given) {
    BuddyOptions *const options = &plan->options;
    *options = given ? *given : (BuddyOptions){0};
    if (!options_are_valid(options))
        return BUDDY_BAD_OPTIONS;
    if (options->alignment > BUDDY_MAX_BASIC_BLOCK_SIZE ||
        (options->alignment & (options->alignment - 1)) != 0)
        return BUDDY_BAD_ALIGNMENT;
    if (basic_block_size == 0 || memory_size == 0)
        return BUDDY_ZERO_SIZE;
    plan->shift = highest_bit((basic_block_size - 1) | (BUDDY_MIN_BASIC_BLOCK_SIZE - 1)) + 1;
    if (basic_block_size > BUDDY_MAX_BASIC_BLOCK_SIZE ||
        (memory_size - 1) >> plan->shift >= BUDDY_MAX_BASIC_BLOCKS)
        return BUDDY_TOO_LARGE;
    plan->block_count = (uint32_t)((memory_size - 1) >> plan->shift) + 1;
    plan->alignment =
        (size_t)(options->alignment ? larger(options->alignment, METADATA_ALIGNMENT)
                                    : smaller(length_of(plan->shift), CALLER_ALIGNMENT));
    if (options->merge == BUDDY_MERGE_DEFAULT)
        options->merge = options->fit == BUDDY_FIT_EXACT ? BUDDY_MERGE_EAGER : BUDDY_MERGE_DEFERRED;
#if PTRDIFF_MAX < INT64_MAX /* with 64 bits, the limits above are the tighter ones */
    const uint64_t addressed = options->access == BUDDY_ACCESS_POINTERS ? region_room(plan) : 0;
    if (sizeof(ImageHeader) + metadata_room(plan) + addressed > PTRDIFF_MAX)
        return BUDDY_TOO_LARGE;
#endif
    return BUDDY_OK;
}

size_t buddy_metadata_size(size_t basic_block_size, uint64_t memory_size,
                           const BuddyOptions *options) {
    Plan plan;
    if (make_plan(&plan, basic_block_size, memory_size, options) != BUDDY_OK)
        return 0;
    return (size_t)metadata_room(&plan);
}

size_t buddy_image_size(size_t basic_block_size, size_t memory_size, const BuddyOptions *options) {
    Plan plan;
    if (make_plan(&plan, basic_block_size, memory_size, options) != BUDDY_OK ||
        plan.options.access == BUDDY_ACCESS_OFFSETS)
        return 0;
    const uint64_t front = sizeof(ImageHeader) + size_with_tags(plan.block_count);
    return (size_t)(front + region_room(&plan) - 1);
}

static BuddyAllocator make_handle(const Plan *plan, unsigned char *metadata,
                                  unsigned char *region) {
    metadata += padding((uintptr_t)metadata, METADATA_ALIGNMENT);
    return (BuddyAllocator){
        .state = (void *)metadata,
        .region = region,
        .links = region ? region : metadata + size_with_tags(plan->block_count),
        .offset_mask = length_of(plan->shift) - 1,
        .alignment = plan->alignment,
        .block_count = plan->block_count,
        .fast_count = region && plan->options.merge == BUDDY_MERGE_DEFERRED ? plan->block_count : 0,
        .shift = plan->shift,
        .link_shift = region ? plan->shift : highest_bit(sizeof(Links)),
        .merge = plan->options.merge,
        .fit = plan->options.fit,
        .callback = plan->options.callback,
        .callback_context = plan->options.callback_context,
    };
}

/* Partitions the region into descending powers of two, given metadata that is all zeros. */
static void format(BuddyAllocator *allocator, BuddyStart start) {
    empty_lists(&allocator->state->parked);
    empty_lists(&allocator->state->free);
    allocator->state->root = BUDDY_NO_OFFSET;
    allocator->state->reserved = allocator->block_count;
    tag_range(allocator, 0, allocator->block_count, RESERVED);
    if (start == BUDDY_START_FREE)
        buddy_unreserve(allocator, 0, bytes_in(allocator, allocator->block_count));
}

/* FNV-1a. */
static uint32_t checksum_of(const ImageHeader *header) {
    uint32_t sum = 2166136261U;
    for (size_t i = 0; i < offsetof(ImageHeader, checksum); i++)
        sum = (sum ^ ((const unsigned char *)header)[i]) * 16777619U;
    return sum;
}

static size_t region_offset(const Plan *plan, uint32_t block_count) {
    const size_t front = (size_t)(sizeof(ImageHeader) + size_with_tags(block_count));
    return front + padding((uintptr_t)plan->options.memory + front, plan->alignment);
}

static BuddyAllocator image_handle(const Plan *plan, unsigned char *region) {
    return make_handle(plan, region - size_with_tags(plan->block_count), region);
}

static BuddyStatus place_in_image(BuddyAllocator *allocator, Plan *plan, uint64_t memory_size) {
    /* The most basic blocks that fit beside their own tags, found one bit at a time. */
    uint32_t count = 0;
    for (uint32_t bit = length_of(highest_bit(plan->block_count)); bit != 0; bit /= 2)
        if (region_offset(plan, count + bit) + ((uint64_t)(count + bit) << plan->shift) <=
            memory_size)
            count += bit;
    if (count == 0)
        return BUDDY_BUFFER_TOO_SMALL;
    plan->block_count = count;
    ImageHeader header = {
        .magic = IMAGE_MAGIC,
        .byte_order = BYTE_ORDER_MARK,
        .version = IMAGE_VERSION,
        .region_offset = region_offset(plan, count),
        .alignment = (uint32_t)plan->alignment,
        .block_count = count,
        .shift = (uint16_t)plan->shift,
        .merge = (uint8_t)plan->options.merge,
        .fit = (uint8_t)plan->options.fit,
    };
    header.checksum = checksum_of(&header);
    unsigned char *const image = plan->options.memory;
    PERMIT(image, (size_t)memory_size);
    memcpy(image, &header, sizeof header);
    *allocator = image_handle(plan, image + header.region_offset);
    return BUDDY_OK;
}

static BuddyStatus place_apart(BuddyAllocator *allocator, Plan *plan, uint64_t memory_size) {
    unsigned char *region = plan->options.memory;
    const size_t skipped = padding((uintptr_t)region, plan->alignment);
    if (memory_size < (uint64_t)skipped + length_of(plan->shift))
        return BUDDY_BUFFER_TOO_SMALL;
    plan->block_count = (uint32_t)((memory_size - skipped) >> plan->shift);
    if (plan->options.metadata_size < metadata_room(plan))
        return BUDDY_BUFFER_TOO_SMALL;
    if (region) { /* it never moves, so all the alignment that it happens to have counts */
        region += skipped;
        plan->alignment = (uintptr_t)region & (0 - (uintptr_t)region);
    }
    PERMIT(plan->options.metadata, plan->options.metadata_size);
    *allocator = make_handle(plan, plan->options.metadata, region);
    return BUDDY_OK;
}

BuddyStatus buddy_init(BuddyAllocator *allocator, size_t basic_block_size, uint64_t memory_size,
                       const BuddyOptions *options) {
    Plan plan;
    BuddyStatus status = make_plan(&plan, basic_block_size, memory_size, options);
    if (status != BUDDY_OK)
        return status;
    if (!(plan.options.access == BUDDY_ACCESS_OFFSETS ? plan.options.metadata
                                                      : plan.options.memory))
        return BUDDY_BAD_OPTIONS;
    status = plan.options.metadata ? place_apart(allocator, &plan, memory_size)
                                   : place_in_image(allocator, &plan, memory_size);
    if (status != BUDDY_OK)
        return status;
    memset(allocator->state, 0, (size_t)size_with_tags(plan.block_count));
    format(allocator, plan.options.start);
    return BUDDY_OK;
}

static BuddyStatus read_header(ImageHeader *header, const unsigned char *image, size_t size) {
    if (!image)
        return BUDDY_NOT_AN_IMAGE;
    for (size_t i = 0; i < smaller(size, sizeof header->magic); i++)
        if (image[i] != (unsigned char)IMAGE_MAGIC[i])
            return BUDDY_NOT_AN_IMAGE;
    if (size < sizeof *header)
        return BUDDY_IMAGE_TRUNCATED;
    memcpy(header, image, sizeof *header);
    if (header->byte_order == OTHER_BYTE_ORDER_MARK)
        return BUDDY_IMAGE_OTHER_ENDIAN;
    if (header->byte_order != BYTE_ORDER_MARK)
        return BUDDY_DAMAGED_METADATA;
    if (header->version > IMAGE_VERSION)
        return BUDDY_IMAGE_NEWER;
    return header->checksum == checksum_of(header) ? BUDDY_OK : BUDDY_DAMAGED_METADATA;
}

/* A checksum can be forged, so a header must also describe what buddy_init could have made. */
static bool plan_from_header(Plan *plan, const ImageHeader *header) {
    const BuddyOptions options = {
        .merge = (BuddyMerge)header->merge,
        .fit = (BuddyFit)header->fit,
        .alignment = header->alignment,
    };
    return header->version == IMAGE_VERSION && header->shift < ORDERS &&
           make_plan(plan, length_of(header->shift), (uint64_t)header->block_count << header->shift,
                     &options) == BUDDY_OK &&
           plan->shift == header->shift && plan->alignment == header->alignment &&
           header->region_offset >= sizeof *header + size_with_tags(header->block_count);
}

BuddyStatus buddy_attach(BuddyAllocator *allocator, void *image, size_t image_size,
                         const BuddyOptions *options) {
    ImageHeader header;
    Plan plan;
    BuddyStatus status = read_header(&header, image, image_size);
    if (status != BUDDY_OK)
        return status;
    if (!plan_from_header(&plan, &header))
        return BUDDY_DAMAGED_METADATA;
    if (header.region_offset > image_size ||
        (image_size - header.region_offset) >> plan.shift < plan.block_count)
        return BUDDY_IMAGE_TRUNCATED;
    unsigned char *const region = (unsigned char *)image + header.region_offset;
    if (padding((uintptr_t)region, plan.alignment) != 0)
        return BUDDY_IMAGE_MISALIGNED;
    if (options) {
        plan.options.callback = options->callback;
        plan.options.callback_context = options->callback_context;
    }
    const BuddyAllocator attached = image_handle(&plan, region);
    status = buddy_check(&attached);
    if (status == BUDDY_OK)
        *allocator = attached;
    else
        permit_range(&attached, 0, plan.block_count);
    return status;
}

#if __STDC_HOSTED__
/* Handle, metadata and region come from one calloc, whose fresh pages cost nothing until used. */
static BuddyStatus create_in_libc(BuddyAllocator **result, Plan *plan, uint64_t memory_size) {
    const bool has_region = plan->options.access == BUDDY_ACCESS_POINTERS;
    if (!has_region) /* the range is the caller's, so it cannot round up */
        plan->block_count = (uint32_t)(memory_size >> plan->shift);
    if (plan->block_count == 0)
        return BUDDY_BUFFER_TOO_SMALL;
    const uint64_t largest_block = (uint64_t)1 << highest_bit(plan->block_count) << plan->shift;
    plan->alignment = (size_t)larger(plan->alignment, smaller(largest_block, LIBC_ALIGNMENT));
    const size_t front = sizeof(BuddyAllocator) + (size_t)metadata_room(plan);
    unsigned char *const allocation =
        calloc(1, front + (has_region ? (size_t)region_room(plan) : 0));
    if (!allocation)
        return BUDDY_NO_MEMORY;
    unsigned char *const rest = allocation + front;
    *result = (void *)allocation;
    **result = make_handle(plan, allocation + sizeof(BuddyAllocator),
                           has_region ? rest + padding((uintptr_t)rest, plan->alignment) : NULL);
    (*result)->allocation = allocation;
    format(*result, plan->options.start);
    return BUDDY_OK;
}

static BuddyStatus create(BuddyAllocator **result, size_t basic_block_size, uint64_t memory_size,
                          const BuddyOptions *options) {
    Plan plan;
    BuddyStatus status = make_plan(&plan, basic_block_size, memory_size, options);
    if (status != BUDDY_OK)
        return status;
    if (!plan.options.memory && !plan.options.metadata)
        return create_in_libc(result, &plan, memory_size);
    BuddyAllocator *const handle = calloc(1, sizeof *handle);
    if (!handle)
        return BUDDY_NO_MEMORY;
    status = buddy_init(handle, basic_block_size, memory_size, options);
    if (status != BUDDY_OK) {
        free(handle);
        return status;
    }
    handle->allocation = handle;
    *result = handle;
    return BUDDY_OK;
}

BuddyAllocator *buddy_create_with(size_t basic_block_size, uint64_t memory_size,
                                  const BuddyOptions *options, BuddyStatus *status) {
    BuddyAllocator *allocator = NULL;
    const BuddyStatus outcome = create(&allocator, basic_block_size, memory_size, options);
    if (status)
        *status = outcome;
    return allocator;
}

BuddyAllocator *buddy_create(size_t basic_block_size, size_t memory_size) {
    return buddy_create_with(basic_block_size, memory_size, NULL, NULL);
}

void buddy_destroy(BuddyAllocator *allocator) {
    if (!allocator)
        return;
    permit_range(allocator, 0, allocator->block_count);
    if (!allocator->region)
        PERMIT(allocator->links, allocator->block_count * sizeof(Links));
    free(allocator->allocation);
}
#endif
