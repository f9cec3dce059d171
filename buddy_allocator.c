/* Generated from core/ in the source of buddy. To change it, edit there and run make. */

/* A buddy allocator is three rules.
 *
 *   1. Every block is 2^order basic blocks long and starts at a multiple of its length. So the
 *      block at `index` has exactly one buddy, at index ^ 2^order.
 *   2. To allocate, take the smallest free block that is large enough, and split it in halves
 *      until it just fits.
 *   3. To free, merge the block with its buddy for as long as that buddy is free.
 *
 * power_of_two/split_and_merge.h is that algorithm, whole, and the parts before it are its tools.
 * Each later part adds one idea, and uses only those before it.
 *
 * The code counts in basic blocks: an index is a place in the region, and a length is a number of
 * basic blocks. Bytes and pointers appear only at its edge.
 */
#define PRIVATE static

/* ======== core/base.h ======== */

/* What differs between compilers and machines, and a little arithmetic on bits. */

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

/* With -DBUDDY_DEBUG, functions check what they assume and what they leave true. With
 * -DBUDDY_ASSERT_FAILED=name too, a check that fails calls the user's function of that name. */
#if !defined(BUDDY_DEBUG)
#define ASSERT(condition) ((void)0)
#elif defined(BUDDY_ASSERT_FAILED)
void BUDDY_ASSERT_FAILED(const char *condition, const char *file, unsigned long line);
#define ASSERT(condition)                                                                          \
    ((condition) ? (void)0 : BUDDY_ASSERT_FAILED(#condition, __FILE__, __LINE__))
#elif __STDC_HOSTED__
#include <assert.h>
#define ASSERT assert
#else
#define ASSERT(condition) while (!(condition)) /* where a debugger will find it */
#endif

/* For a function that is used before the part that defines it. It is static in the whole allocator,
 * and external where one part is compiled alone. */
#ifndef PRIVATE
#define PRIVATE extern
#endif

/* The compiler moves no write across a BARRIER. The others are hints, which change speed alone. */
#if defined(__GNUC__) && !defined(BUDDY_PLAIN_C)
#define BARRIER() __asm__ volatile("" ::: "memory")
#define OUT_OF_LINE __attribute__((noinline)) /* so that a fast path saves no registers */
#define COPY __builtin_memcpy /* of a few bytes: no call, even with -ffreestanding */
#define RARELY(condition) __builtin_expect(condition, 0)
#define PREFETCH(base, offset) __builtin_prefetch((const void *)((uintptr_t)(base) + (offset)), 1)
#else
#include <stdatomic.h>
#define BARRIER() atomic_signal_fence(memory_order_seq_cst)
#define OUT_OF_LINE
#define COPY memcpy
#define RARELY(condition) (condition)
#define PREFETCH(base, offset) ((void)(base), (void)(offset))
#endif

/* For the steps of a short path. At -Os, compilers inline almost nothing by themselves. */
#if defined(__GNUC__) && !defined(BUDDY_PLAIN_C) && defined(__OPTIMIZE__)
#define INLINE inline __attribute__((always_inline))
#else
#define INLINE inline
#endif

/* For a short loop that is worth a copy of its body for each round, unless the build is to be
 * small. */
#if (defined(__clang__) || __GNUC__ >= 8) && !defined(BUDDY_PLAIN_C) && !defined(__OPTIMIZE_SIZE__)
#define UNROLLED _Pragma("GCC unroll 8")
#else
#define UNROLLED
#endif

/* For a path that is worth its own copy of all that it calls, unless the build is to be small. */
#if defined(__GNUC__) && !defined(BUDDY_PLAIN_C) && defined(__OPTIMIZE__) &&                       \
    !defined(__OPTIMIZE_SIZE__)
#define FLAT __attribute__((flatten, noinline))
#else
#define FLAT OUT_OF_LINE
#endif
#ifdef __OPTIMIZE_SIZE__
enum { FAVOURS_SPEED = false };
#else
enum { FAVOURS_SPEED = true };
#endif

/* With -DBUDDY_ANNOTATE, AddressSanitizer or else Valgrind learns which bytes may be used. */
#ifndef BUDDY_ANNOTATE
#define ANNOTATES false
#define FORBID(start, size) ((void)(start), (void)(size))
#define PERMIT(start, size) ((void)(start), (void)(size))
#define PERMIT_UNSET PERMIT
#else
#define ANNOTATES true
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

/* Holds any size or index, and is no wider than it must be: small processors are slow at 64 bits.
 */
#if SIZE_MAX > UINT32_MAX
typedef uint64_t Word;
#else
typedef uint32_t Word;
#endif

enum { SIZE_BITS = sizeof(size_t) * CHAR_BIT, WORD_BITS = sizeof(Word) * CHAR_BIT };

/* The builtins are used only where they are instructions: elsewhere they would call a library. */
#if defined(__GNUC__) && !defined(BUDDY_PLAIN_C) &&                                                \
    (defined(__x86_64__) || defined(__i386__) || defined(__ARM_FEATURE_CLZ) || defined(__s390x__))
static INLINE unsigned highest_bit(Word nonzero) {
    return WORD_BITS == 64 ? 63U ^ (unsigned)__builtin_clzll(nonzero)
                           : 31U - (unsigned)__builtin_clz((unsigned)nonzero);
}

static INLINE unsigned lowest_bit(Word nonzero) {
    return (unsigned)(WORD_BITS == 64 ? __builtin_ctzll(nonzero)
                                      : __builtin_ctz((unsigned)nonzero));
}
#else
static unsigned highest_bit(Word nonzero) {
    unsigned bit = 0;
    for (unsigned step = WORD_BITS / 2; step != 0; step /= 2)
        bit += nonzero >> bit >> step != 0 ? step : 0;
    return bit;
}

static unsigned lowest_bit(Word nonzero) {
    return highest_bit(nonzero & (0 - nonzero));
}
#endif

/* Which half of a 64-bit number comes first in memory: 0 for the lower, or 1 for the upper. */
static INLINE unsigned first_half(void) {
    const union {
        uint32_t halves[2];
        uint64_t whole;
    } number = {.whole = (uint64_t)1 << 32};
    return (unsigned)number.halves[0];
}

static INLINE bool is_power_of_two(uint64_t value) {
    return value != 0 && (value & (value - 1)) == 0;
}

static INLINE Word larger(Word one, Word other) {
    return one > other ? one : other;
}

static INLINE uint64_t smaller(uint64_t one, uint64_t other) {
    return one < other ? one : other;
}

/* ======== core/modes.h ======== */

/* The modes that this build has. The compiler drops the code of the others.
 *
 *     -DBUDDY_FIXED_FIT=BUDDY_FIT_PACKED       or another BuddyFit: only that fit
 *     -DBUDDY_FIXED_MERGE=BUDDY_MERGE_EAGER    or another BuddyMerge: only that merging
 *     -DBUDDY_NO_PACKED_FIT                    all but packed fit
 */

#ifdef BUDDY_FIXED_FIT
enum { FIT_IS_FIXED = true, DEFAULT_FIT = BUDDY_FIXED_FIT };
#else
enum { FIT_IS_FIXED = false, DEFAULT_FIT = BUDDY_FIT_POWER_OF_TWO };
#endif

#ifdef BUDDY_FIXED_MERGE
enum { FIXED_MERGE = BUDDY_FIXED_MERGE };
#else
enum { FIXED_MERGE = BUDDY_MERGE_DEFAULT };
#endif

#ifdef BUDDY_NO_PACKED_FIT
enum { KNOWS_PACKED_FIT = false };
#else
enum { KNOWS_PACKED_FIT = true };
#endif

#define MAY_HAVE_FIT(fit) (!FIT_IS_FIXED || (int)DEFAULT_FIT == (int)(fit))

enum {
    HAS_EAGER = (int)FIXED_MERGE != (int)BUDDY_MERGE_DEFERRED,
    HAS_POWER_OF_TWO_FIT = MAY_HAVE_FIT(BUDDY_FIT_POWER_OF_TWO),
    HAS_EXACT_FIT = MAY_HAVE_FIT(BUDDY_FIT_EXACT) && HAS_EAGER,
    HAS_PACKED_FIT = MAY_HAVE_FIT(BUDDY_FIT_PACKED) && KNOWS_PACKED_FIT,
    HAS_DEFERRED =
        (int)FIXED_MERGE != (int)BUDDY_MERGE_EAGER && (HAS_POWER_OF_TWO_FIT || HAS_PACKED_FIT),
    HAS_ALL_MODES = HAS_EXACT_FIT && HAS_PACKED_FIT && HAS_DEFERRED,
};

_Static_assert((unsigned)FIXED_MERGE <= BUDDY_MERGE_EAGER &&
                   (HAS_POWER_OF_TWO_FIT || HAS_EXACT_FIT || HAS_PACKED_FIT),
               "the BUDDY_FIXED_ and BUDDY_NO_ macros leave no mode to build");

static INLINE bool is_deferred(const BuddyAllocator *allocator) {
    return HAS_DEFERRED && (!HAS_EAGER || allocator->merge == BUDDY_MERGE_DEFERRED);
}

#define IS_BUILT(fit, merge)                                                                       \
    (((fit) == BUDDY_FIT_PACKED  ? HAS_PACKED_FIT                                                  \
      : (fit) == BUDDY_FIT_EXACT ? HAS_EXACT_FIT                                                   \
                                 : HAS_POWER_OF_TWO_FIT) &&                                        \
     ((merge) == BUDDY_MERGE_EAGER ? HAS_EAGER : HAS_DEFERRED))

/* ======== core/layout.h ======== */

/* Where each piece of the metadata lies. The later parts define the pieces and find them.
 *
 * The metadata holds no pointers, so it can be stored in an image. Its pieces stand in this order,
 * from low addresses to high. Each is found by its distance from one of the handle's two pointers.
 *
 *     piece          bytes                     is there                     holds
 *     ------------------------------------------------------------------------------------------
 *     anchors        4 per 256 basic blocks    with packed fit              starts of long blocks
 *     run heads      4 per list                with packed fit              each list's first run
 *     run counts     4 per list                with packed fit              each list's length
 *     Runs           48                        with packed fit              the current runs
 *      ^ allocator->runs
 *     Peak           144                       with HAS_PEAK_RECORD         the most that was live
 *     stacks         256                       with HAS_STACKS              the parked blocks
 *     free lists     256                       with HAS_STACKS              the free blocks (*)
 *     State          32                        always                       counts, and the root
 *      ^ allocator->state
 *     tags           1 per basic block         always                       what starts there
 *     links          8 per basic block         with BUDDY_ACCESS_OFFSETS    the lists' links (**)
 *
 * (*) Packed fit has its own lists. It keeps a FailedSearch here, or leaves these lists empty.
 * (**) If the allocator may touch its region, the links lie in the free blocks instead.
 *
 * The anchors are padded in front, and the tags behind, to a multiple of 16 bytes. In an image, a
 * header comes before all this, and the region right after the tags. docs/image-format.md gives
 * every byte.
 */

/* What differs between the modes, and between the image formats. A handle's properties are set when
 * it is made, by properties_of in setup.h, and no other part knows which format it works on. */
typedef enum {
    HAS_PEAK_RECORD = 1 << 0, /* the metadata has a Peak, whether or not it is used */
    HAS_STACKS = 1 << 1,      /* the same for the stacks and the free lists */
    /* The rest are for packed fit. */
    HAS_ALL_RUN_LISTS = 1 << 2,   /* even those for runs that are longer than the region */
    COUNTS_FITTING_RUNS = 1 << 3, /* for a FailedSearch, and has a second for aligned requests */
    MARKS_UNPARKABLE = 1 << 4,    /* a short block's tags can say that it must not be parked */
} Property;

static INLINE bool has_property(const BuddyAllocator *allocator, Property property) {
    return (allocator->properties & property) != 0;
}

/* ======== core/state.h ======== */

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

/* ======== core/lists.h ======== */

/* Free lists, and stacks of parked blocks.
 *
 * They are only a quick way to find a block. Their links lie in the free blocks themselves, where a
 * faulty program can overwrite them. So a link is believed only if its target's tag agrees, and if
 * it does not, the lists are rebuilt from the tags.
 */

PRIVATE void repair(BuddyAllocator *allocator); /* in rebuild.h */

/* The first bytes of a free or parked block. A list's head has no use for PREVIOUS. */
typedef enum { NEXT, PREVIOUS } Direction;
typedef uint32_t Links[2];

static INLINE uint32_t *links_of(const BuddyAllocator *allocator, uint32_t index) {
    ASSERT(index < allocator->block_count);
    return (void *)(allocator->links + ((size_t)index << allocator->link_shift));
}

static INLINE uint32_t read_link(const uint32_t *links, Direction direction) {
    PERMIT(links, sizeof(Links));
    const uint32_t target = links[direction];
    FORBID(links, sizeof(Links));
    return target;
}

static INLINE void write_link(uint32_t *links, Direction direction, uint32_t target) {
    PERMIT(links, sizeof(Links));
    links[direction] = target;
    FORBID(links, sizeof(Links));
}

/* One list, and the tag that all its members have. */
typedef struct {
    uint32_t *head, *count;
    unsigned tag;
} List;

/* The block must not be tagged live any more, since this overwrites its first bytes. */
static INLINE void push(BuddyAllocator *allocator, List list, uint32_t index) {
    ASSERT(kind_at(allocator, index) != LIVE);
    ASSERT(*list.head == NONE || has_tag(allocator, *list.head, list.tag));
    const uint32_t head = *list.head;
    uint32_t *const links = links_of(allocator, index);
    if (head != NONE)
        write_link(links_of(allocator, head), PREVIOUS, index);
    write_link(links, NEXT, head);
    *list.head = index;
    ++*list.count;
    set_tag(allocator, index, list.tag);
}

/* The same for a list that is known to be empty. */
static INLINE void push_first(BuddyAllocator *allocator, List list, uint32_t index) {
    ASSERT(*list.count == 0);
    write_link(links_of(allocator, index), NEXT, NONE);
    *list.head = index;
    *list.count = 1;
    set_tag(allocator, index, list.tag);
}

/* Whether `next`, as read from the block at `index`, can be believed. */
static INLINE bool may_follow(const BuddyAllocator *allocator, List list, uint32_t index,
                              uint32_t next) {
    return next == NONE || (next != index && has_tag(allocator, next, list.tag));
}

/* False, with nothing changed, if the block's links cannot be believed. Links that are wrong but
 * believable only ever steer a write to another free block, and a head is always a free block. */
static INLINE bool try_unlink(BuddyAllocator *allocator, List list, uint32_t index) {
    ASSERT(*list.count != 0 && has_tag(allocator, index, list.tag));
    const uint32_t *const links = links_of(allocator, index);
    const uint32_t next = read_link(links, NEXT);
    if (!may_follow(allocator, list, index, next))
        return false;
    if (*list.head == index) {
        *list.head = next;
    } else {
        const uint32_t previous = read_link(links, PREVIOUS);
        if (previous == index || !has_tag(allocator, previous, list.tag))
            return false;
        write_link(links_of(allocator, previous), NEXT, next);
        if (next != NONE)
            write_link(links_of(allocator, next), PREVIOUS, previous);
    }
    --*list.count;
    return true;
}

static INLINE void unlink_from(BuddyAllocator *allocator, List list, uint32_t index) {
    while (RARELY(!try_unlink(allocator, list, index)))
        repair(allocator);
}

static INLINE uint32_t first_of(BuddyAllocator *allocator, List list) {
    ASSERT(*list.count != 0);
    if (RARELY(*list.head == NONE)) /* a link was cut */
        repair(allocator);
    ASSERT(has_tag(allocator, *list.head, list.tag));
    return *list.head;
}

static INLINE bool can_take_first(const BuddyAllocator *allocator, List list) {
    const uint32_t index = *list.head;
    return index != NONE &&
           may_follow(allocator, list, index, read_link(links_of(allocator, index), NEXT));
}

/* Takes the first block off a list that has one. The block keeps its tag. */
static INLINE uint32_t take_first(BuddyAllocator *allocator, List list) {
    ASSERT(*list.count != 0);
    if (RARELY(!can_take_first(allocator, list)))
        repair(allocator);
    const uint32_t index = *list.head;
    *list.head = read_link(links_of(allocator, index), NEXT);
    --*list.count;
    ASSERT(has_tag(allocator, index, list.tag) && *list.head != index);
    return index;
}

/* A walk that reaches the end after exactly `count` steps has no loop, so it has visited every
 * block of the list once. */
static bool list_is_sound(const BuddyAllocator *allocator, List list) {
    const bool is_stack = list.tag - PARKED < ORDERS;
    uint32_t previous = NONE;
    uint32_t index = *list.head;
    for (uint32_t step = 0; step < *list.count; step++) {
        if (!has_tag(allocator, index, list.tag))
            return false;
        const uint32_t *const links = links_of(allocator, index);
        if (!is_stack && previous != NONE && read_link(links, PREVIOUS) != previous)
            return false;
        previous = index;
        index = read_link(links, NEXT);
    }
    return index == NONE;
}

/* A full region asks this in most requests, so the loop is one that compilers can vectorise. */
static INLINE uint32_t count_blocks(const Lists *lists) {
    uint32_t blocks = 0;
    UNROLLED
    for (unsigned order = 0; order < ORDERS; order++)
        blocks += lists->count[order];
    return blocks;
}

static void empty_lists(Lists *lists) {
    for (unsigned order = 0; order < ORDERS; order++) {
        lists->head[order] = NONE;
        lists->count[order] = 0;
    }
}

/* ---- Parking ----
 *
 * Programs ask for the same sizes again and again, so a merge is often undone by the next split.
 * With deferred merging, a freed block is parked as it is, on a stack for its size, and rule 3
 * waits until some request finds nothing else, or limit.h says so. A stack's number is the low part
 * of its members' tags: their order, or with packed fit their length less one.
 */

enum { NO_STACK = ORDERS };

static INLINE bool has_parked(const BuddyAllocator *allocator, size_t stack) {
    ASSERT(stack < ORDERS);
    return stacks(allocator->state)->count[stack] != 0;
}

static INLINE void push_parked(State *state, uint_fast32_t index, size_t stack, uint32_t *links) {
    ASSERT(stack < ORDERS && state->tags[index] % ORDERS == stack);
    state->tags[index] = (unsigned char)(PARKED + stack);
    BARRIER();
    write_link(links, NEXT, stacks(state)->head[stack]);
    stacks(state)->head[stack] = (uint32_t)index;
    stacks(state)->count[stack]++;
}

/* The new head is unchecked, since whoever pops it looks at its tag first. Nobody will pop what
 * follows the last block, so that is checked here: false if there is anything. */
static INLINE bool pop_parked(State *state, size_t stack, const uint32_t *links) {
    ASSERT(stacks(state)->count[stack] != 0);
    const uint32_t next = read_link(links, NEXT);
    stacks(state)->head[stack] = next;
    return --stacks(state)->count[stack] != 0 || next == NONE;
}

static INLINE uint32_t top_parked(BuddyAllocator *allocator, unsigned stack) {
    ASSERT(has_parked(allocator, stack));
    if (!has_tag(allocator, stacks(allocator->state)->head[stack], PARKED + stack))
        repair(allocator);
    ASSERT(has_tag(allocator, stacks(allocator->state)->head[stack], PARKED + stack));
    return stacks(allocator->state)->head[stack];
}

/* Takes that block off its stack. It must have its new tag already, in case of a repair. */
static INLINE void drop_parked(BuddyAllocator *allocator, unsigned stack, uint32_t index) {
    ASSERT(!has_tag(allocator, index, PARKED + stack));
    if (!pop_parked(allocator->state, stack, links_of(allocator, index)))
        repair(allocator);
}

/* Makes the top block of a stack live. */
static uint32_t take_parked(BuddyAllocator *allocator, unsigned stack) {
    const uint32_t index = top_parked(allocator, stack);
    set_tag(allocator, index, LIVE + stack);
    drop_parked(allocator, stack, index);
    return index;
}

/* A number of blocks, and the sum of their lengths. */
typedef struct {
    uint32_t blocks, length;
} Total;

/* ======== core/power_of_two/split_and_merge.h ======== */

/* The buddy algorithm, whole. If you read one file, read this one.
 *
 *   1. Every block is 2^order basic blocks long and starts at a multiple of its length. So the
 *      block at `index` has exactly one buddy, at index ^ 2^order.
 *   2. To allocate, take the smallest free block that is large enough, and split it in halves
 *      until it just fits.
 *   3. To free, merge the block with its buddy for as long as that buddy is free.
 *
 * An index counts basic blocks from the start of the region. The tag at a block's index is its kind
 * plus its order, such as LIVE + 3, and all its other tags are INSIDE. Each order has a doubly
 * linked list of its free blocks; `push` tags a block and puts it on one.
 *
 * With eager merging, buddy_alloc comes down to plain_allocate, and buddy_free to plain_free. By
 * default, freed blocks are parked for reuse first, and `split` and `merge` run when that is not
 * enough.
 */

enum { FREE = 2 * ORDERS }; /* the kind of a block that is on a free list */
enum { NO_ORDER = ORDERS };

static unsigned order_at(const BuddyAllocator *allocator, uint32_t index) {
    return number_at(allocator, index);
}

/* Rule 1. */
static uint32_t buddy_of(uint32_t index, unsigned order) {
    return index ^ length_of(order);
}

static inline List free_list(const BuddyAllocator *allocator, size_t order) {
    ASSERT(order < ORDERS);
    Lists *const lists = free_lists(allocator->state);
    return (List){&lists->head[order], &lists->count[order], FREE + (unsigned)order};
}

/* Rule 2, first half: the smallest order from `wanted` up that has a free block, or NO_ORDER. */
static inline size_t smallest_free_order(const BuddyAllocator *allocator, size_t wanted) {
    const uint32_t *const counts = free_lists(allocator->state)->count;
    const size_t orders = allocator->list_count;
    size_t order = wanted;
    ASSERT(wanted < ORDERS);
    while (counts[order] == 0)
        if (++order >= orders)
            return NO_ORDER;
    return order;
}

/* Rule 2, second half: halves the block at `index` until it has the order `wanted`, and makes it
 * live. The lower half is kept each time. The upper half goes on its free list, which is empty, or
 * else that smaller order would have been chosen.
 *
 *     [               8               ]
 *     [ 1 | 1 |   2   |       4       ]
 *      kept  `--- free ---------------'
 */
static inline void split(BuddyAllocator *allocator, uint32_t index, size_t order, size_t wanted) {
    ASSERT(wanted <= order && index % length_of((unsigned)order) == 0);
    while (order-- > wanted)
        push_first(allocator, free_list(allocator, order), buddy_of(index, (unsigned)order));
    set_tag(allocator, index, LIVE + (unsigned)wanted);
}

/* Returns a live block of order `wanted`, or NONE if no free block holds one. */
static inline uint32_t plain_allocate(BuddyAllocator *allocator, unsigned wanted) {
    const size_t order = smallest_free_order(allocator, wanted);
    if (order == NO_ORDER)
        return NONE;
    const uint32_t index = take_first(allocator, free_list(allocator, order));
    split(allocator, index, order, wanted);
    return index;
}

/* Rule 3. A buddy that is live, parked, split or past the end has some other tag, and ends it.
 *
 *     [ free | this |    free     |           live            ]
 *     [    this     |    free     |           live            ]
 *     [           this            |           live            ]
 */
static inline void merge(BuddyAllocator *allocator, uint32_t index, unsigned order) {
    ASSERT(index % length_of(order) == 0);
    set_tag(allocator, index, INSIDE);
    while (has_tag(allocator, buddy_of(index, order), FREE + order)) {
        const uint32_t buddy = buddy_of(index, order);
        unlink_from(allocator, free_list(allocator, order), buddy);
        set_tag(allocator, buddy, INSIDE);
        index &= buddy;
        order++;
    }
    push(allocator, free_list(allocator, order), index);
    ASSERT(!has_tag(allocator, buddy_of(index, order), FREE + order));
}

/* Frees the live block at `index`. It has no header: its tag has kept its order. */
static inline void plain_free(BuddyAllocator *allocator, uint32_t index) {
    ASSERT(kind_at(allocator, index) != FREE && kind_at(allocator, index) != INSIDE);
    merge(allocator, index, order_at(allocator, index));
}

/* ======== core/bytes.h ======== */

/* Between the caller's bytes and pointers, and the indices and lengths of the other parts. */

static uint64_t bytes_in(const BuddyAllocator *allocator, uint32_t length) {
    return (uint64_t)length << allocator->shift;
}

/* The same for a region in memory, whose sizes all fit a size_t. */
static INLINE size_t size_of(const BuddyAllocator *allocator, uint_fast32_t length) {
    return (size_t)length << allocator->shift;
}

static INLINE void *address_of(const BuddyAllocator *allocator, uint_fast32_t index) {
    ASSERT(allocator->region && index <= allocator->block_count);
    return allocator->region + size_of(allocator, index);
}

static size_t region_alignment(const BuddyAllocator *allocator) {
    return (size_t)1 << allocator->alignment_shift;
}

static uint32_t index_of(const BuddyAllocator *allocator, uint64_t offset) {
    return (uint32_t)(offset >> allocator->shift);
}

/* The index at which a pointer points. Its offset is rotated, not shifted, so that a misaligned one
 * gives a huge index, as one outside the region does. One comparison then rejects both. */
static INLINE size_t index_at(const BuddyAllocator *allocator, const void *block) {
    const size_t offset = (uintptr_t)block - (uintptr_t)allocator->region;
    const unsigned shift = allocator->shift;
    return offset >> shift | offset << (0U - shift) % SIZE_BITS;
}

/* What is asked for, in basic blocks. */
typedef struct {
    uint32_t length; /* beyond any region, one number stands for all */
    uint32_t mask;   /* the bits that the block's index must not have */
} Request;

/* A request for 0 bytes counts as one for 1. This is a macro, so that it works in the width of its
 * arguments: a size_t for pointers, and 64 bits for offsets. */
#define REQUEST(allocator, size, alignment)                                                        \
    ((Request){                                                                                    \
        (uint32_t)smaller(((size) - ((size) != 0)) >> (allocator)->shift,                          \
                          BUDDY_MAX_BASIC_BLOCKS) +                                                \
            1,                                                                                     \
        (uint32_t)smaller(((alignment)-1) >> (allocator)->shift, BUDDY_MAX_BASIC_BLOCKS - 1)})

typedef enum { FIRST_TRY, LAST_TRY } Attempt; /* the last is made with everything merged */

static INLINE void forbid_range(const BuddyAllocator *allocator, uint32_t index, uint32_t length) {
    if (allocator->region)
        FORBID(address_of(allocator, index), size_of(allocator, length));
}

static INLINE void permit_range(const BuddyAllocator *allocator, uint32_t index, uint32_t length) {
    if (allocator->region)
        PERMIT(address_of(allocator, index), size_of(allocator, length));
}

static INLINE void copy_block(BuddyAllocator *allocator, uint32_t to, uint32_t from,
                              uint32_t length) {
    ASSERT(length <= allocator->block_count - to && length <= allocator->block_count - from);
    if (!allocator->region)
        return;
    permit_range(allocator, to, length);
    permit_range(allocator, from, length);
    memmove(address_of(allocator, to), address_of(allocator, from), size_of(allocator, length));
}

/* ======== core/power_of_two/pieces.h ======== */

/* Finding blocks by rule 1, and covering a range of any length with them. */

enum { RESERVED = 5 * ORDERS }; /* the kind of a block that is out of use */

static uint32_t block_after(const BuddyAllocator *allocator, uint32_t index) {
    return index + length_of(order_at(allocator, index));
}

/* The start of the block that holds `index`. By rule 1, it is `index` less some low bits. */
static uint32_t block_around(const BuddyAllocator *allocator, uint32_t index) {
    while (index != 0 && kind_at(allocator, index) == INSIDE)
        index &= index - 1;
    return index;
}

/* The least order whose blocks are longer than `last`. It may be ORDERS or more. */
static INLINE unsigned order_reaching(Word last) {
    return highest_bit(2 * last + 1);
}

static INLINE unsigned order_for(Request request) {
    const uint32_t last = (request.length - 1) | request.mask;
    return last >= BUDDY_MAX_BASIC_BLOCKS ? ORDERS : order_reaching(last);
}

/* The order of the largest block that can start at `from` and end by `to`. Repeating this covers
 * any range with blocks: 3..13 is 1 + 4 + 4 + 1. */
static unsigned order_between(uint32_t from, uint32_t to) {
    ASSERT(from < to);
    return lowest_bit(from | length_of(highest_bit(to - from)));
}

/* Frees a range that has no tags. A new region is such a range: 13 becomes 8 + 4 + 1. */
static void power_free_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    ASSERT(to <= allocator->block_count);
    while (from < to) {
        const unsigned order = order_between(from, to);
        merge(allocator, from, order);
        from += length_of(order);
    }
}

/* ======== core/power_of_two/exact.h ======== */

/* Exact fit: a block keeps only the basic blocks that it needs, and the rest are freed.
 *
 * It stays within rule 1, so it tags what it keeps as a live block and a tail, one piece for each
 * bit of the length. Without exact fit, a block is one piece, and these functions come to nothing.
 *
 *     [     LIVE 4     | TAIL 1 | FREE 1 |   FREE 2   ]      5 of 8
 */

enum { TAIL = 4 * ORDERS }; /* the kind of a further piece of the live block before it */

static INLINE bool is_exact(const BuddyAllocator *allocator) {
    return HAS_EXACT_FIT && (FIT_IS_FIXED || allocator->fit == BUDDY_FIT_EXACT);
}

/* The basic blocks that a request keeps, of a block of its order. */
static uint32_t length_for(const BuddyAllocator *allocator, Request request, unsigned order) {
    return is_exact(allocator) ? request.length : length_of(order);
}

static bool is_tail(const BuddyAllocator *allocator, uint32_t index) {
    return HAS_EXACT_FIT && index < allocator->block_count && kind_at(allocator, index) == TAIL;
}

static uint32_t power_start_of(const BuddyAllocator *allocator, uint32_t index) {
    index = block_around(allocator, index);
    while (kind_at(allocator, index) == TAIL) /* each piece is one bit of the length */
        index &= index - 1;
    return index;
}

static inline uint32_t power_end_of(const BuddyAllocator *allocator, uint32_t index) {
    uint32_t end = block_after(allocator, index);
    while (is_tail(allocator, end))
        end = block_after(allocator, end);
    return end;
}

/* The last piece is tagged first, so that a block which had another length changes in one write. */
static void tag_pieces(BuddyAllocator *allocator, uint32_t index, uint32_t length) {
    ASSERT(length != 0 && length <= allocator->block_count - index);
    while (length != 0) {
        const uint32_t start = length & (length - 1);
        set_tag(allocator, index + start, (start == 0 ? LIVE : TAIL) + highest_bit(length - start));
        length = start;
    }
}

/* Makes a live block of `length` out of the start of a range, and frees the rest. */
static inline void keep_pieces(BuddyAllocator *allocator, Range range, uint32_t length) {
    ASSERT(length <= span(range));
    tag_pieces(allocator, range.from, length);
    power_free_range(allocator, range.from + length, range.to);
    ASSERT(power_end_of(allocator, range.from) == range.from + length);
}

/* Clears the tail of the block that was `old`, but for pieces that its first `kept` still have. */
static inline void drop_tail(BuddyAllocator *allocator, Range old, uint32_t kept) {
    for (uint32_t piece = span(old); (piece &= piece - 1) != 0;)
        if (piece >= kept || kept - piece >= (piece & (0U - piece)))
            set_tag(allocator, old.from + piece, INSIDE);
}

static OUT_OF_LINE void free_pieces(BuddyAllocator *allocator, uint32_t index) {
    ASSERT(kind_at(allocator, index) == LIVE);
    do {
        const uint32_t next = block_after(allocator, index);
        plain_free(allocator, index);
        index = next;
    } while (is_tail(allocator, index));
}

/* Whether the piece at `index` can follow the one at `before`, in the tail of a live block. */
static bool continues(const BuddyAllocator *allocator, uint32_t before, uint32_t index) {
    return is_exact(allocator) && order_at(allocator, index) < order_at(allocator, before) &&
           (kind_at(allocator, before) == TAIL ||
            (kind_at(allocator, before) == LIVE &&
             buddy_of(before, order_at(allocator, before)) == index));
}

/* ======== core/power_of_two/operations.h ======== */

/* Allocating, freeing, resizing and reserving with power-of-two blocks. fit.h has the contracts. */

static BuddyBlockState power_state_at(const BuddyAllocator *allocator, uint32_t index) {
    const unsigned kind = kind_at(allocator, index);
    return kind == FREE       ? BUDDY_BLOCK_FREE
           : kind == PARKED   ? BUDDY_BLOCK_PARKED
           : kind == RESERVED ? BUDDY_BLOCK_RESERVED
                              : BUDDY_BLOCK_LIVE;
}

static inline uint32_t power_stack_length(unsigned stack) {
    return length_of(stack);
}

static INLINE uint32_t power_block_length(Request request) {
    return order_for(request) < ORDERS ? length_of(order_for(request)) : request.length;
}

static OUT_OF_LINE uint32_t power_length_on_stacks(const Lists *lists) {
    uint32_t length = 0;
    UNROLLED
    for (unsigned order = ORDERS; order-- > 0;)
        length = 2 * length + lists->count[order];
    return length;
}

static Total power_total_free(const BuddyAllocator *allocator) {
    const Lists *const lists = free_lists(allocator->state);
    return (Total){count_blocks(lists), power_length_on_stacks(lists)};
}

static uint32_t power_longest_free(const BuddyAllocator *allocator) {
    for (unsigned order = ORDERS; order-- > 0;)
        if (free_lists(allocator->state)->count[order] != 0)
            return length_of(order);
    return 0;
}

/* A row of like requests moves up through fresh memory, so this fetches ahead of it. */
static INLINE void fetch_ahead(const BuddyAllocator *allocator, uint32_t index, unsigned order) {
    PREFETCH(links_of(allocator, index), (size_t)32 << order << allocator->link_shift);
}

static INLINE uint32_t power_allocate(BuddyAllocator *allocator, Request request) {
    const unsigned order = order_for(request);
    const uint32_t index = order < ORDERS ? plain_allocate(allocator, order) : NONE;
    if (RARELY(index == NONE))
        return NONE;
    fetch_ahead(allocator, index, order);
    const uint32_t length = length_for(allocator, request, order);
    if (length != length_of(order))
        keep_pieces(allocator, (Range){index, index + length_of(order)}, length);
    ASSERT(index % length_of(order) == 0 && length >= request.length);
    return index;
}

static INLINE void power_release(BuddyAllocator *allocator, uint32_t index) {
    if (is_deferred(allocator))
        push_parked(allocator->state, index, order_at(allocator, index),
                    links_of(allocator, index));
    else if (is_exact(allocator))
        free_pieces(allocator, index);
    else
        plain_free(allocator, index);
}

static inline uint32_t power_absorb(BuddyAllocator *allocator, uint32_t index) {
    const uint32_t next = block_after(allocator, index);
    set_tag(allocator, index, INSIDE);
    return next;
}

/* Takes whole blocks that are free or reserved out of the records, from the one at `from` until
 * `to` is covered. Returns where the last one ended. */
static uint32_t take_blocks(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    while (from < to) {
        if (kind_at(allocator, from) == FREE)
            unlink_from(allocator, free_list(allocator, order_at(allocator, from)), from);
        from = power_absorb(allocator, from);
    }
    return from;
}

/* Whether every block that the range touches is free. */
static bool is_all_free(const BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    for (from = from < to ? block_around(allocator, from) : to; from < to;
         from = block_after(allocator, from))
        if (kind_at(allocator, from) != FREE)
            return false;
    return true;
}

/* It uses the block's free buddies. At every step, some live block holds the contents: see set_tag.
 *
 *     [ free | live |    free     ]   becomes   [           live            ]
 */
static uint32_t power_resize(BuddyAllocator *allocator, Range old, Request request) {
    const unsigned order = order_for(request);
    if (order >= ORDERS)
        return NONE;
    const uint32_t index = old.from;
    const uint32_t start = index & ~(length_of(order) - 1);
    const uint32_t length = length_for(allocator, request, order);
    if (start == index && length == span(old))
        return index;
    if (start + length > allocator->block_count || !is_all_free(allocator, start, index) ||
        !is_all_free(allocator, old.to, start + length))
        return NONE;
    take_blocks(allocator, start, index);
    const uint32_t end = take_blocks(allocator, old.to, start + length);
    if (start != index) {
        copy_block(allocator, start, index, (uint32_t)smaller(span(old), length));
        tag_pieces(allocator, start,
                   start + length <= index ? length : length_of(highest_bit(length)));
        set_tag(allocator, index, INSIDE);
    } else {
        tag_pieces(allocator, start, length);
    }
    drop_tail(allocator, old, start == index ? length : 0);
    keep_pieces(allocator, (Range){start, end}, length);
    ASSERT(start <= old.from && start % length_of(order) == 0);
    return start;
}

static void power_reserve_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    for (; from < to; from = block_after(allocator, from))
        set_tag(allocator, from, RESERVED + order_between(from, to));
}

static uint32_t power_length_at(const BuddyAllocator *allocator, uint32_t index, Request request) {
    const unsigned order = order_for(request);
    return (index & (length_of(order) - 1)) == 0 ? length_for(allocator, request, order) : 0;
}

static void power_claim(BuddyAllocator *allocator, Range range, BuddyBlockState state) {
    ASSERT(is_all_free(allocator, range.from, range.to));
    const uint32_t start = block_around(allocator, range.from);
    const uint32_t end = take_blocks(allocator, start, range.to);
    if (state == BUDDY_BLOCK_LIVE)
        tag_pieces(allocator, range.from, span(range));
    else
        power_reserve_range(allocator, range.from, range.to);
    power_free_range(allocator, start, range.from);
    power_free_range(allocator, range.to, end);
}

/* Halves the reserved block that holds `index`, until one starts there. The upper half is tagged
 * first, so that no part is ever without a tag. */
static void halve_reserved(BuddyAllocator *allocator, uint32_t index) {
    for (uint32_t start;
         index < allocator->block_count && (start = block_around(allocator, index)) != index;) {
        const unsigned order = order_at(allocator, start) - 1;
        set_tag(allocator, buddy_of(start, order), RESERVED + order);
        set_tag(allocator, start, RESERVED + order);
    }
}

static void power_unreserve(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    ASSERT(kind_at(allocator, block_around(allocator, from)) == RESERVED);
    halve_reserved(allocator, from);
    halve_reserved(allocator, to);
    power_free_range(allocator, from, take_blocks(allocator, from, to));
}

/* ======== core/power_of_two/checking.h ======== */

/* Checking and mending the records of power-of-two blocks. fit.h has the contracts. */

static void power_empty_lists(BuddyAllocator *allocator) {
    empty_lists(stacks(allocator->state));
    empty_lists(free_lists(allocator->state));
}

static uint32_t power_list_again(BuddyAllocator *allocator, uint32_t index) {
    const unsigned order = order_at(allocator, index);
    if (kind_at(allocator, index) == PARKED)
        push_parked(allocator->state, index, order, links_of(allocator, index));
    else if (kind_at(allocator, index) == FREE)
        push(allocator, free_list(allocator, order), index);
    return index + length_of(order);
}

static uint32_t next_piece(const BuddyAllocator *allocator, uint32_t index) {
    return next_tag(allocator, index, INSIDE + 1);
}

static bool keeps_rule_1(const BuddyAllocator *allocator, uint32_t index) {
    const uint32_t length = length_of(order_at(allocator, index));
    return (index & (length - 1)) == 0 && length <= allocator->block_count - index;
}

/* Whether rule 1 holds for the piece from `index` to `end`, and its kind may stand there. */
static bool piece_is_sound(const BuddyAllocator *allocator, uint32_t before, uint32_t index,
                           uint32_t end) {
    const unsigned order = order_at(allocator, index);
    if (end - index != length_of(order) || !keeps_rule_1(allocator, index))
        return false;
    switch (kind_at(allocator, index)) {
    case LIVE:
    case RESERVED: return true;
    case FREE: return !has_tag(allocator, buddy_of(index, order), FREE + order);
    case PARKED: return is_deferred(allocator);
    case TAIL: return continues(allocator, before, index);
    default: return false;
    }
}

static BuddyStatus power_check(const BuddyAllocator *allocator) {
    uint32_t counts[ORDERS] = {0};
    for (uint32_t before = 0, at = 0, end; at < allocator->block_count; before = at, at = end) {
        end = next_piece(allocator, at);
        if (!piece_is_sound(allocator, before, at, end))
            return BUDDY_DAMAGED_METADATA;
        counts[order_at(allocator, at)] += kind_at(allocator, at) == FREE;
    }
    for (unsigned order = 0; order < ORDERS; order++)
        if (free_lists(allocator->state)->count[order] != counts[order])
            return BUDDY_DAMAGED_METADATA;
    for (unsigned order = 0; order < ORDERS; order++)
        if (!list_is_sound(allocator, free_list(allocator, order)))
            return BUDDY_DAMAGED_LINKS;
    return BUDDY_OK;
}

static bool power_is_reserved_from(const BuddyAllocator *allocator, uint32_t index) {
    for (uint32_t at = block_around(allocator, index); at < allocator->block_count;
         at = block_after(allocator, at))
        if (kind_at(allocator, at) != RESERVED)
            return false;
    return true;
}

static bool power_can_restore(const BuddyAllocator *allocator) {
    for (uint32_t at = 0; at < allocator->block_count; at = next_piece(allocator, at)) {
        const unsigned kind = kind_at(allocator, at);
        if (!has_tag(allocator, at, INSIDE) &&
            (kind == INSIDE || kind > RESERVED || !keeps_rule_1(allocator, at)))
            return false;
    }
    return true;
}

static Range power_restore(BuddyAllocator *allocator, uint32_t from) {
    Range block = {from, from};
    for (; block.from < allocator->block_count; block.from = next_piece(allocator, block.from)) {
        if (kind_at(allocator, block.from) == LIVE || kind_at(allocator, block.from) == RESERVED)
            break;
        set_tag(allocator, block.from, INSIDE);
    }
    power_free_range(allocator, from, block.from);
    for (uint32_t piece = block.to = block.from; piece < allocator->block_count; piece = block.to) {
        block.to = block_after(allocator, piece);
        for (uint32_t at = piece; (at = next_piece(allocator, at)) < block.to;)
            set_tag(allocator, at, INSIDE);
        if (!is_tail(allocator, block.to) || !continues(allocator, piece, block.to))
            break;
    }
    return block;
}

/* ======== core/credit.h ======== */

/* A handle's credit: how much free memory it may take before it looks at the limit on parked memory
 * again. limit.h explains that, and renews the credit. */

/* False, with nothing spent, if no credit would be left. A fast path then gives up. */
static INLINE bool try_to_spend(BuddyAllocator *allocator, Word length) {
    if (RARELY(allocator->credit <= length))
        return false;
    allocator->credit -= (size_t)length;
    return true;
}

/* For memory that is freed without being parked. A program that allocates and frees one buffer
 * again and again then needs no renewals. A credit that already covers the length is left as it is,
 * or a handle that frees what another allocates would collect credit without end. */
static INLINE void refund_credit(BuddyAllocator *allocator, uint32_t length) {
    if (allocator->credit <= length)
        allocator->credit += (size_t)length;
}

/* ======== core/packed/tags.h ======== */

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

/* ======== core/packed/runs.h ======== */

/* The lists of runs, and rule 3 for packed fit: free memory joins the runs on both sides. */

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

/* ======== core/packed/search.h ======== */

/* Rule 2 for packed fit: finding a listed run that has room for a request. */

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

/* ======== core/packed/current.h ======== */

/* With deferred merging, two runs are kept off the lists: the current runs. Short blocks are cut
 * from one and long blocks from the other, each by moving one index.
 *
 * Cutting alone would creep through the whole region, and leave a few live blocks in every part of
 * it. So a smaller listed run comes first, and what is freed beside a current run joins it. */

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

/* ======== core/packed/operations.h ======== */

/* Allocating, freeing and reserving with packed fit. fit.h has the contracts. */

static inline uint32_t packed_stack_length(unsigned stack) {
    return stack + 1;
}

/* A block on stack k is added k + 1 times, which is quicker than multiplying. */
static OUT_OF_LINE uint32_t packed_length_on_stacks(const Lists *parked) {
    uint32_t blocks = 0;
    uint32_t length = 0;
    UNROLLED
    for (unsigned stack = ORDERS; stack-- > 0;) {
        blocks += parked->count[stack];
        length += blocks;
    }
    return length;
}

static INLINE unsigned packed_stack_for(Request request) {
    return request.mask == 0 && request.length < LONG ? (unsigned)request.length - 1 : NO_STACK;
}

/* The runs are not counted, so they have a length and no number. */
static Total packed_total_free(const BuddyAllocator *allocator) {
    const Runs *const runs = allocator->runs;
    return (Total){0, runs->listed_length + span(runs->current[FOR_SHORT]) +
                          span(runs->current[FOR_LONG])};
}

static INLINE uint32_t allocate_in(BuddyAllocator *allocator, uint32_t run, Request request) {
    if (RARELY(run == NONE))
        return NONE;
    ASSERT(has_room(run, run_length(allocator, run), request));
    const uint32_t index = align_up(run, request.mask);
    carve(allocator, run, (Range){index, index + request.length}, LIVE);
    return index;
}

static uint32_t allocate_deferred(BuddyAllocator *allocator, Request request) {
    if (request.mask == 0)
        return request.length < LONG ? allocate_short(allocator, request.length)
                                     : allocate_long(allocator, request.length);
    retire(allocator, &allocator->runs->current[FOR_LONG]);
    return allocate_in(allocator, find_run(allocator, request), request);
}

static INLINE uint32_t packed_allocate(BuddyAllocator *allocator, Request request) {
    return is_deferred(allocator) ? allocate_deferred(allocator, request)
                                  : allocate_in(allocator, find_run(allocator, request), request);
}

static uint32_t packed_search(BuddyAllocator *allocator, Request request) {
    return allocate_in(allocator, find_any_run(allocator, request), request);
}

static INLINE void packed_free_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    if (from != to)
        join(allocator, from, to);
}

/* The same for memory that a live block gives up, which may join a current run. */
static INLINE void give_up(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    if (!is_deferred(allocator))
        join(allocator, from, to);
    else if (!extend_long_run(allocator, from, to))
        join_or_extend(allocator, from, to);
}

static INLINE bool packed_can_be_parked(const BuddyAllocator *allocator, uint32_t index) {
    return number_at(allocator, index) != LONG - 1;
}

static void packed_forbid_parking(BuddyAllocator *allocator, uint32_t index) {
    if (packed_can_be_parked(allocator, index))
        pass_for_long(allocator, index);
}

static INLINE void packed_release(BuddyAllocator *allocator, uint32_t index) {
    const uint32_t length = tagged_length(allocator, index);
    if (is_deferred(allocator) && packed_can_be_parked(allocator, index)) {
        push_parked(allocator->state, index, (size_t)length - 1, links_of(allocator, index));
        return;
    }
    if (is_deferred(allocator))
        refund_credit(allocator, length);
    give_up(allocator, index, index + length);
}

/* The range keeps one tag, or it would count as part of the block before it. */
static inline uint32_t packed_absorb(BuddyAllocator *allocator, uint32_t index, uint32_t from) {
    const uint32_t end = packed_end_of(allocator, index);
    set_tag(allocator, index, index == from ? IN_TRANSIT : INSIDE);
    return end;
}

static void packed_reserve_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    tag_packed(allocator, from, to - from, PACKED_RESERVED);
}

static void packed_claim(BuddyAllocator *allocator, Range range, BuddyBlockState state) {
    ASSERT(is_run(allocator, packed_start_of(allocator, range.from)));
    carve(allocator, packed_start_of(allocator, range.from), range,
          state == BUDDY_BLOCK_LIVE ? LIVE : PACKED_RESERVED);
}

/* Cuts the reserved block that holds `index`, so that one starts there. The upper part is tagged
 * first, so that no part is ever without a tag. */
static void cut_reserved(BuddyAllocator *allocator, uint32_t index) {
    const uint32_t start =
        index < allocator->block_count ? packed_start_of(allocator, index) : index;
    if (start == index)
        return;
    packed_reserve_range(allocator, index, packed_end_of(allocator, start));
    packed_reserve_range(allocator, start, index);
}

static void packed_unreserve(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    cut_reserved(allocator, from);
    cut_reserved(allocator, to);
    for (uint32_t at = from; at < to;)
        at = packed_absorb(allocator, at, from);
    packed_free_range(allocator, from, to);
}

/* ======== core/packed/resizing.h ======== */

/* Resizing a packed block where it is. fit.h has the contract. */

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

/* ======== core/packed/checking.h ======== */

/* Checking and mending packed fit's records. fit.h has the contracts. */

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

/* ======== core/fit.h ======== */

/* What a fit must offer, and the one place that picks between the two: power-of-two blocks, which
 * exact fit uses too, and packed ones. The later parts see blocks only through these functions.
 *
 * They pick by a test, since a table of pointers would make every program link both fits.
 */

static INLINE bool is_packed(const BuddyAllocator *allocator) {
    return HAS_PACKED_FIT && (FIT_IS_FIXED || allocator->fit == BUDDY_FIT_PACKED);
}

#define PICK(operation, ...)                                                                       \
    (is_packed(allocator) ? packed_##operation(__VA_ARGS__) : power_##operation(__VA_ARGS__))

/* ---- Describing. These write nothing. ---- */

/* The start of the block that holds `index`, in a step for each order. */
static inline uint32_t start_of(const BuddyAllocator *allocator, uint32_t index) {
    ASSERT(index < allocator->block_count);
    return PICK(start_of, allocator, index);
}

/* The end, and the state, of the block that starts at `index`. */
static inline uint32_t end_of(const BuddyAllocator *allocator, uint32_t index) {
    ASSERT(kind_at(allocator, index) != INSIDE);
    return PICK(end_of, allocator, index);
}

static inline BuddyBlockState state_at(const BuddyAllocator *allocator, uint32_t index) {
    return PICK(state_at, allocator, index);
}

static INLINE Peak *peak_of(const BuddyAllocator *allocator) {
    return is_packed(allocator) ? (void *)(allocator->runs + 1)
                                : peak_before_stacks(allocator->state);
}

/* The length of the blocks on a parked stack. */
static inline uint32_t stack_length(const BuddyAllocator *allocator, unsigned stack) {
    return PICK(stack_length, stack);
}

/* The length of all the parked blocks together. */
static inline uint32_t length_on_stacks(const BuddyAllocator *allocator) {
    return PICK(length_on_stacks, stacks(allocator->state));
}

/* What is free and not parked. A fit that does not count such blocks gives only their length. */
static inline Total total_free(const BuddyAllocator *allocator) {
    return PICK(total_free, allocator);
}

/* ---- Requests ---- */

/* The length of the block that a request would get, with deferred merging. */
static INLINE uint32_t block_length(const BuddyAllocator *allocator, Request request) {
    return is_packed(allocator) ? request.length : power_block_length(request);
}

/* The stack whose parked blocks can serve a request, or NO_STACK. */
static INLINE unsigned stack_for(const BuddyAllocator *allocator, Request request) {
    return is_packed(allocator) ? packed_stack_for(request) : order_for(request);
}

/* Makes a live block of free memory, or returns NONE, in a bounded time. It merges nothing. */
static INLINE uint32_t fit_allocate(BuddyAllocator *allocator, Request request) {
    ASSERT(request.length != 0 && (request.mask & (request.mask + 1)) == 0);
    return PICK(allocate, allocator, request);
}

/* With deferred merging, once that has failed with all merged: tries what it may have overlooked.
 */
static inline uint32_t fit_search(BuddyAllocator *allocator, Request request) {
    return is_packed(allocator) ? packed_search(allocator, request) : NONE;
}

/* Parks a live block, or frees it. */
static INLINE void fit_release(BuddyAllocator *allocator, uint32_t index) {
    PICK(release, allocator, index);
}

/* Resizes a live block with no memory but its own and its free neighbours', and returns its start.
 * If that is lower, the contents have moved. NONE leaves the block as it was. */
static INLINE uint32_t fit_resize(BuddyAllocator *allocator, Range old, Request request,
                                  Attempt attempt) {
    ASSERT(kind_at(allocator, old.from) == LIVE && end_of(allocator, old.from) == old.to);
    return is_packed(allocator) ? packed_resize(allocator, old, request, attempt)
                                : power_resize(allocator, old, request);
}

/* A block that was aligned or resized has a size that no pop asked for, so it might lie parked for
 * ever. Packed fit marks such a block, and merges it when it is freed. */
static inline void forbid_parking(BuddyAllocator *allocator, uint32_t index) {
    if (is_packed(allocator) && has_property(allocator, MARKS_UNPARKABLE))
        packed_forbid_parking(allocator, index);
}

/* Puts back on the lists the free memory that a fit holds back for quick requests, which is packed
 * fit's current runs. False if there was none. */
static inline bool list_held(BuddyAllocator *allocator) {
    return is_packed(allocator) && is_deferred(allocator) && packed_list_held(allocator);
}

/* The longest request that would be served. All must be merged. */
static inline uint32_t longest_free(BuddyAllocator *allocator) {
    ASSERT(!is_deferred(allocator) || count_blocks(stacks(allocator->state)) == 0);
    return PICK(longest_free, allocator);
}

/* ---- Ranges. A range is in transit while a call works on it, and it is then on no list. ---- */

/* Adds the block or piece at `index`, which no list leads to, to the range in transit that starts
 * at `from`. Returns its end. */
static inline uint32_t absorb(BuddyAllocator *allocator, uint32_t index, uint32_t from) {
    return is_packed(allocator) ? packed_absorb(allocator, index, from)
                                : power_absorb(allocator, index);
}

/* Each takes a range in transit. The first frees it, if it is not empty, and the second reserves
 * it. */
static inline void free_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    ASSERT(from <= to && to <= allocator->block_count);
    PICK(free_range, allocator, from, to);
}

static inline void reserve_range(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    PICK(reserve_range, allocator, from, to);
}

/* The length of the block that would serve a request at `index`, or 0 if none can start there. The
 * request must not be longer than the region. */
static inline uint32_t length_at(const BuddyAllocator *allocator, uint32_t index, Request request) {
    return is_packed(allocator) ? request.length : power_length_at(allocator, index, request);
}

/* Makes a range that is free and merged into a live block, of that length, or a reserved one. */
static inline void claim(BuddyAllocator *allocator, Range range, BuddyBlockState state) {
    PICK(claim, allocator, range, state);
    ASSERT(state_at(allocator, range.from) == state);
}

/* Frees a range that is all reserved. */
static inline void fit_unreserve(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    PICK(unreserve, allocator, from, to);
}

/* ---- Checking and mending ---- */

/* Checks the tags, and all that the fit keeps besides. The parked stacks are left to the caller. */
static inline BuddyStatus fit_check(const BuddyAllocator *allocator) {
    return PICK(check, allocator);
}

/* Empties every list and stack. What is held back stays, until forget_held. */
static inline void empty_all_lists(BuddyAllocator *allocator) {
    PICK(empty_lists, allocator);
}

static inline void forget_held(BuddyAllocator *allocator) {
    if (is_packed(allocator))
        packed_forget_held(allocator);
}

/* Puts what starts at `index` back on its list or stack, and returns the next index to look at. It
 * passes over ranges in transit, so it is safe in the middle of a call. */
static inline uint32_t list_again(BuddyAllocator *allocator, uint32_t index) {
    return PICK(list_again, allocator, index);
}

/* Whether everything from `index` on is reserved. The tags may be unchecked, or those of a call
 * that was cut off. */
static inline bool is_reserved_from(const BuddyAllocator *allocator, uint32_t index) {
    ASSERT(index < allocator->block_count);
    return PICK(is_reserved_from, allocator, index);
}

/* Whether some call, cut off or not, could have written each tag. */
static inline bool can_restore(const BuddyAllocator *allocator) {
    return PICK(can_restore, allocator);
}

/* Finds the next live or reserved block by the rules at set_tag, frees all from `from` up to it,
 * and makes its tags agree. If there is none, the result is empty, and at the end of the region. */
static inline Range restore(BuddyAllocator *allocator, uint32_t from) {
    return PICK(restore, allocator, from);
}

/* ======== core/merging.h ======== */

/* Merging the parked blocks, which deferred merging has put off. */

static INLINE uint32_t count_parked(const BuddyAllocator *allocator) {
    return count_blocks(stacks(allocator->state));
}

static uint32_t parked_length(const BuddyAllocator *allocator) {
    return is_deferred(allocator) ? length_on_stacks(allocator) : 0;
}

/* Merges the parked blocks by one pass over all blocks' tags. A row of parked neighbours is freed
 * as one range, and their memory is never read. */
static void sweep_parked(BuddyAllocator *allocator) {
    uint32_t row = 0;
    for (uint32_t at = 0; at < allocator->block_count;) {
        if (kind_at(allocator, at) == PARKED) {
            /* Blocks of one size let the processor load several tags at once. */
            const unsigned stack = number_at(allocator, at);
            const uint32_t length = stack_length(allocator, stack);
            for (; has_tag(allocator, at, PARKED + stack); at += length)
                absorb(allocator, at, row);
            continue;
        }
        const uint32_t next = end_of(allocator, at);
        free_range(allocator, row, at); /* which may merge with this block, and with more */
        const bool was_merged = next < allocator->block_count && kind_at(allocator, next) == INSIDE;
        row = at = was_merged ? end_of(allocator, start_of(allocator, next)) : next;
    }
    free_range(allocator, row, allocator->block_count);
    empty_lists(stacks(allocator->state));
}

static void merge_one_parked(BuddyAllocator *allocator, unsigned stack) {
    const uint32_t index = top_parked(allocator, stack);
    const uint32_t end = absorb(allocator, index, index);
    drop_parked(allocator, stack, index);
    free_range(allocator, index, end);
}

/* Merges `blocks` parked blocks, the longest first, and then more until they add up to `length`.
 * That much must be parked. Returns the length that was merged. */
static uint32_t merge_longest(BuddyAllocator *allocator, uint32_t blocks, uint32_t length) {
    ASSERT(blocks <= count_parked(allocator) && length <= parked_length(allocator));
    unsigned stack = is_packed(allocator) ? ORDERS - 1 : allocator->list_count - 1U;
    uint32_t merged = 0;
    for (uint32_t done = 0; done < blocks || merged < length; done++) {
        while (!has_parked(allocator, stack))
            stack--;
        merge_one_parked(allocator, stack);
        merged += stack_length(allocator, stack);
    }
    return merged;
}

/* Following a parked block's link costs a cache miss, as much as reading SWEEP_RATIO tags. So a
 * sweep is the cheaper way unless parked blocks may be rarer than that. */
static bool is_worth_a_sweep(const BuddyAllocator *allocator, uint32_t parked_blocks) {
    enum { SWEEP_RATIO = 16 };
    if (parked_blocks <= SWEEP_RATIO) /* these take less time to merge than the sums below */
        return false;
    const Total listed = total_free(allocator);
    const uint32_t in_use = allocator->block_count - parked_length(allocator) - listed.length;
    return parked_blocks > (in_use + parked_blocks + listed.blocks) / SWEEP_RATIO;
}

/* Merges all that is parked. False if all was merged already. */
static OUT_OF_LINE bool merge_parked(BuddyAllocator *allocator) {
    const bool has_listed = list_held(allocator);
    const uint32_t blocks = is_deferred(allocator) ? count_parked(allocator) : 0;
    if (blocks == 0)
        return has_listed;
    if (is_worth_a_sweep(allocator, blocks))
        sweep_parked(allocator);
    else
        merge_longest(allocator, blocks, 0);
    ASSERT(count_parked(allocator) == 0);
    return true;
}

size_t buddy_merge(BuddyAllocator *allocator, size_t most) {
    if (!is_deferred(allocator))
        return 0;
    merge_longest(allocator, (uint32_t)smaller(most, count_parked(allocator)), 0);
    return (size_t)count_parked(allocator);
}

/* ======== core/limit.h ======== */

/* The limit on parked memory.
 *
 * Live and parked memory together stay within a quarter more than the most that was ever live, plus
 * a small allowance. Without a limit, a program would go on taking fresh memory for new sizes while
 * blocks of its old sizes lay parked, and its long-lived blocks would end up all over the region.
 *
 * A pop or a push does not change that sum, so neither has anything to check. The sum grows only
 * when a call takes free memory. The handle's credit is how much may be taken before the sum is
 * looked at again. Parked blocks may then have to merge, to make room for new credit.
 */

enum {
    LEAST_ALLOWANCE = 16, /* basic blocks; a 16th of the region is added to this */
    MOST_ALLOWANCE = 2048,
    BATCH = 1024, /* blocks that merge in one call, so that no call takes long */
};

static uint32_t live_and_parked(const BuddyAllocator *allocator) {
    return allocator->block_count - (uint32_t)allocator->state->reserved -
           total_free(allocator).length;
}

static uint32_t used_length(const BuddyAllocator *allocator) {
    return live_and_parked(allocator) - parked_length(allocator);
}

static void note_live(BuddyAllocator *allocator, uint32_t live) {
    ASSERT(live <= allocator->block_count);
    allocator->most_live = (size_t)larger(allocator->most_live, live);
}

/* How far the limit lies above the most that was live. */
static uint32_t margin_of(const BuddyAllocator *allocator) {
    const uint32_t allowance = LEAST_ALLOWANCE + allocator->block_count / 16;
    return (uint32_t)(allocator->most_live / 4 + smaller(allowance, MOST_ALLOWANCE));
}

static uint32_t limit_of(const BuddyAllocator *allocator) {
    return (uint32_t)allocator->most_live + margin_of(allocator);
}

static uint32_t less_or_zero(uint32_t one, uint32_t other) {
    return one > other ? one - other : 0;
}

/* Returns the credit that is left when `length` has been taken. Blocks merge if the limit is near,
 * and also if more is parked than live, which shows that the program has moved on to other sizes.
 *
 * Shrinking a block frees the rest in small pieces, which cannot merge again until the block itself
 * is merged. If it is parked instead, it wastes far more than its own length. So where such blocks
 * are not marked, the room under the limit may be an illusion, and only a rise of the limit lets
 * merging wait. */
static uint32_t merge_for_credit(BuddyAllocator *allocator, uint32_t length) {
    const uint32_t parked = parked_length(allocator);
    const uint32_t live = live_and_parked(allocator) - parked;
    const uint32_t old_limit = limit_of(allocator);
    note_live(allocator, live);
    const uint32_t limit = limit_of(allocator);
    uint32_t room = less_or_zero(limit, live + parked);
    if (!has_property(allocator, MARKS_UNPARKABLE))
        room = (uint32_t)smaller(room, limit - old_limit);
    if (parked <= live && less_or_zero(room, length) > margin_of(allocator) / 4)
        return room - length;
    if (parked > length && count_parked(allocator) > BATCH) /* the next batch follows soon */
        return (merge_longest(allocator, BATCH, length) - length) / 16;
    merge_parked(allocator);
    return less_or_zero(limit - live, length);
}

/* Where a look at the sum need not end in merging, a small credit notices new sizes sooner. A heap
 * that has been full has no fresh memory to protect, and cannot pass its limit. */
static OUT_OF_LINE void renew_credit(BuddyAllocator *allocator, uint32_t length) {
    ASSERT(is_deferred(allocator));
    const uint32_t credit = merge_for_credit(allocator, length);
    if (allocator->most_live >= allocator->block_count - allocator->block_count / 16)
        allocator->credit = SIZE_MAX;
    else if (has_property(allocator, MARKS_UNPARKABLE))
        allocator->credit = (size_t)smaller(credit, margin_of(allocator) / 2);
    else
        allocator->credit = (size_t)credit;
}

/* With deferred merging, each call that takes free memory spends the length that it takes. */
static INLINE void spend_credit(BuddyAllocator *allocator, uint32_t length) {
    if (!try_to_spend(allocator, length))
        renew_credit(allocator, length);
}

/* ======== core/peak.h ======== */

/* The peak of the memory in use.
 *
 * What is in use follows from the counts of the lists, but adding those up in every call would be
 * slow. So an allocator that tracks its peak also counts how far below the peak it is.
 */

static INLINE void count_taken(Peak *peak, uint32_t length) {
    peak->headroom -= length;
    if (RARELY(peak->headroom < 0)) {
        peak->length -= peak->headroom;
        peak->headroom = 0;
    }
    ASSERT(peak->headroom >= 0 && peak->headroom <= peak->length);
}

/* Counts one block as it comes and another as it goes, in that order. Either length may be 0. */
static inline void track(const BuddyAllocator *allocator, uint32_t taken, uint32_t given) {
    if (allocator->tracks_peak) {
        count_taken(peak_of(allocator), taken);
        peak_of(allocator)->headroom += given;
    }
}

/* Writes the whole record afresh, with a peak of `least` or else what is in use. */
static void set_peak(BuddyAllocator *allocator, uint32_t least) {
    if (!allocator->tracks_peak)
        return;
    Peak *const peak = peak_of(allocator);
    const uint32_t used = used_length(allocator);
    peak->length = least > used ? least : used;
    peak->headroom = peak->length - used;
    for (unsigned stack = 0; stack < ORDERS; stack++)
        peak->stack_lengths[stack] = stack_length(allocator, stack);
}

void buddy_reset_peak(BuddyAllocator *allocator) {
    set_peak(allocator, 0);
}

static bool peak_agrees(const BuddyAllocator *allocator) {
    const uint32_t used = used_length(allocator);
    const Peak *const peak = peak_of(allocator);
    for (unsigned stack = 0; stack < ORDERS; stack++)
        if (peak->stack_lengths[stack] != stack_length(allocator, stack))
            return false;
    return peak->length >= used && peak->length <= allocator->block_count &&
           peak->length - used == peak->headroom;
}

/* ======== core/requests.h ======== */

/* Allocating and freeing in any mode: checking what the caller gives, and reporting what fails. */

static OUT_OF_LINE BuddyStatus report(const BuddyAllocator *allocator, BuddyStatus status,
                                      uint64_t size, uint64_t offset, const void *pointer) {
    const BuddyEvent event = {status, size, offset, pointer};
    if (allocator->callback)
        allocator->callback(allocator->callback_context, &event);
    return status;
}

static BuddyStatus fail_request(BuddyAllocator *allocator, BuddyStatus status, uint64_t size) {
    if (status == BUDDY_REFUSED)
        allocator->state->refusals++;
    return report(allocator, status, size, BUDDY_NO_OFFSET, NULL);
}

/* A parked block of the right size comes first, then free memory, and then all that merging gives.
 */
static uint32_t allocate_deferring(BuddyAllocator *allocator, Request request) {
    const unsigned stack = stack_for(allocator, request);
    if (stack != NO_STACK && has_parked(allocator, stack))
        return take_parked(allocator, stack);
    spend_credit(allocator, block_length(allocator, request));
    uint32_t index;
    do
        index = fit_allocate(allocator, request);
    while (RARELY(index == NONE) && merge_parked(allocator));
    if (RARELY(index == NONE))
        index = fit_search(allocator, request);
    if (index == NONE)
        return NONE;
    if (request.mask != 0)
        forbid_parking(allocator, index);
    if (allocator->credit == 0) /* a large block, which may be gone before the next renewal */
        note_live(allocator, used_length(allocator));
    return index;
}

/* Returns a live block, or NONE. A Request would be passed in memory on small processors. */
static uint32_t allocate(BuddyAllocator *allocator, uint32_t length, uint32_t mask) {
    const Request request = {length, mask};
    const uint32_t index = is_deferred(allocator) ? allocate_deferring(allocator, request)
                                                  : fit_allocate(allocator, request);
    if (allocator->tracks_peak && index != NONE)
        track(allocator, end_of(allocator, index) - index, 0);
    ASSERT(index == NONE || (kind_at(allocator, index) == LIVE && (index & mask) == 0));
    ASSERT(index == NONE || end_of(allocator, index) - index >= length);
    return index;
}

static INLINE void release(BuddyAllocator *allocator, uint32_t index) {
    ASSERT(kind_at(allocator, index) == LIVE);
    if (ANNOTATES || allocator->tracks_peak) {
        const uint32_t length = end_of(allocator, index) - index;
        forbid_range(allocator, index, length);
        track(allocator, 0, length);
    }
    fit_release(allocator, index);
    ASSERT(state_at(allocator, start_of(allocator, index)) != BUDDY_BLOCK_LIVE);
}

static INLINE void *allocate_pointer(BuddyAllocator *allocator, size_t size, size_t alignment) {
    const Request request = REQUEST(allocator, size, alignment);
    const uint32_t index =
        allocator->region ? allocate(allocator, request.length, request.mask) : NONE;
    if (RARELY(index == NONE)) {
        fail_request(allocator, allocator->region ? BUDDY_REFUSED : BUDDY_OFFSETS_ONLY, size);
        return NULL;
    }
    PERMIT_UNSET(address_of(allocator, index), size);
    return address_of(allocator, index);
}

static INLINE bool is_live(const BuddyAllocator *allocator, Word index) {
    return index < allocator->block_count &&
           allocator->state->tags[index] - (unsigned)LIVE < ORDERS;
}

/* The index of the live block that starts at this pointer, or at this offset. NONE if none does. */
static INLINE uint32_t live_at_pointer(const BuddyAllocator *allocator, const void *block) {
    const size_t index = index_at(allocator, block);
    return is_live(allocator, index) && allocator->region ? (uint32_t)index : NONE;
}

static uint32_t live_at_offset(const BuddyAllocator *allocator, uint64_t offset) {
    const uint32_t index = index_of(allocator, offset);
    return offset == bytes_in(allocator, index) && is_live(allocator, index) ? index : NONE;
}

/* What is wrong with a pointer or an offset that lies in the basic block `index`, and at which no
 * live block starts. */
static BuddyStatus diagnose(const BuddyAllocator *allocator, Word index) {
    if (index >= allocator->block_count)
        return BUDDY_FOREIGN_POINTER;
    const BuddyBlockState state = state_at(allocator, start_of(allocator, (uint32_t)index));
    return state == BUDDY_BLOCK_LIVE       ? BUDDY_INTERIOR_POINTER
           : state == BUDDY_BLOCK_RESERVED ? BUDDY_FOREIGN_POINTER
                                           : BUDDY_ALREADY_FREE;
}

static OUT_OF_LINE BuddyStatus reject_offset(const BuddyAllocator *allocator, uint64_t offset,
                                             uint64_t size) {
    const Word index = (Word)smaller(offset >> allocator->shift, NONE);
    return report(allocator, diagnose(allocator, index), size, offset, NULL);
}

/* A pointer below the region wraps round, to an offset beyond it. */
static OUT_OF_LINE BuddyStatus reject_pointer(const BuddyAllocator *allocator, const void *block,
                                              size_t size) {
    if (!allocator->region)
        return report(allocator, BUDDY_FOREIGN_POINTER, size, BUDDY_NO_OFFSET, block);
    const size_t offset = (uintptr_t)block - (uintptr_t)allocator->region;
    return report(allocator, diagnose(allocator, offset >> allocator->shift), size, offset, block);
}

static INLINE BuddyStatus free_pointer(BuddyAllocator *allocator, const void *block) {
    const uint32_t index = live_at_pointer(allocator, block);
    if (RARELY(index == NONE))
        return block ? reject_pointer(allocator, block, 0) : BUDDY_OK;
    release(allocator, index);
    return BUDDY_OK;
}

static bool accepts_alignment(BuddyAllocator *allocator, size_t alignment, size_t size) {
    const bool is_possible = is_power_of_two(alignment) && alignment <= region_alignment(allocator);
    if (!is_possible)
        fail_request(allocator, BUDDY_BAD_ALIGNMENT, size);
    return is_possible;
}

void *buddy_aligned_alloc(BuddyAllocator *allocator, size_t alignment, size_t size) {
    return accepts_alignment(allocator, alignment, size)
               ? allocate_pointer(allocator, size, alignment)
               : NULL;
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
    const uint32_t index = live_at_pointer(allocator, block);
    if (index == NONE)
        return 0;
    const uint32_t length = end_of(allocator, index) - index;
    permit_range(allocator, index, length);
    return size_of(allocator, length);
}

static BuddyStatus give_offset(BuddyAllocator *allocator, uint32_t index, uint64_t size,
                               uint64_t *offset) {
    if (index == NONE)
        return fail_request(allocator, BUDDY_REFUSED, size);
    permit_range(allocator, index, end_of(allocator, index) - index);
    *offset = bytes_in(allocator, index);
    return BUDDY_OK;
}

BuddyStatus buddy_alloc_offset(BuddyAllocator *allocator, uint64_t alignment, uint64_t size,
                               uint64_t *offset) {
    *offset = BUDDY_NO_OFFSET;
    if (!is_power_of_two(alignment))
        return fail_request(allocator, BUDDY_BAD_ALIGNMENT, size);
    const Request request = REQUEST(allocator, size, alignment);
    return give_offset(allocator, allocate(allocator, request.length, request.mask), size, offset);
}

BuddyStatus buddy_free_offset(BuddyAllocator *allocator, uint64_t offset) {
    const uint32_t index = live_at_offset(allocator, offset);
    if (index == NONE)
        return reject_offset(allocator, offset, 0);
    release(allocator, index);
    return BUDDY_OK;
}

/* ======== core/realloc.h ======== */

/* Resizing a block: where it is if the fit can, and otherwise by a move. */

static INLINE uint32_t resize(BuddyAllocator *allocator, Range old, Request request,
                              Attempt attempt) {
    const uint32_t start = fit_resize(allocator, old, request, attempt);
    if (start == NONE || !(ANNOTATES || allocator->tracks_peak || is_deferred(allocator)))
        return start;
    const uint32_t end = end_of(allocator, start);
    forbid_range(allocator, old.from, span(old));
    forbid_range(allocator, start, end - start);
    track(allocator, 0, end > old.from ? span(old) : 0);
    track(allocator, end - start, end > old.from ? 0 : span(old));
    if (!is_deferred(allocator) || (start == old.from && end == old.to))
        return start;
    forbid_parking(allocator, start);
    if (end - start > span(old))
        spend_credit(allocator, end - start - span(old));
    return start;
}

/* Moves a live block to a new one, or returns NONE with all merged. */
static inline uint32_t move(BuddyAllocator *allocator, Range old, Request request) {
    const uint32_t moved = allocate(allocator, request.length, request.mask);
    if (moved == NONE)
        return NONE;
    copy_block(allocator, moved, old.from, (uint32_t)smaller(span(old), request.length));
    BARRIER();
    release(allocator, old.from);
    forbid_range(allocator, moved, request.length);
    ASSERT(kind_at(allocator, moved) == LIVE);
    return moved;
}

/* Returns where the block now starts, or NONE. By the last try, parked neighbours are free. */
static uint32_t resize_or_move(BuddyAllocator *allocator, uint32_t index, Request request) {
    const Range old = {index, end_of(allocator, index)};
    for (Attempt attempt = FIRST_TRY;; attempt = LAST_TRY) {
        index = resize(allocator, old, request, attempt);
        if (index != NONE || attempt == LAST_TRY || (index = move(allocator, old, request)) != NONE)
            return index;
    }
}

static INLINE void *reallocate(BuddyAllocator *allocator, void *block, size_t size,
                               size_t alignment) {
    uint32_t index = live_at_pointer(allocator, block);
    if (RARELY(index == NONE)) {
        reject_pointer(allocator, block, size);
        return NULL;
    }
    index = resize_or_move(allocator, index, REQUEST(allocator, size, alignment));
    if (RARELY(index == NONE)) {
        fail_request(allocator, BUDDY_REFUSED, size);
        return NULL;
    }
    PERMIT(address_of(allocator, index), size);
    return address_of(allocator, index);
}

void *buddy_aligned_realloc(BuddyAllocator *allocator, void *block, size_t alignment, size_t size) {
    if (!block)
        return buddy_aligned_alloc(allocator, alignment, size);
    return accepts_alignment(allocator, alignment, size)
               ? reallocate(allocator, block, size, alignment)
               : NULL;
}

/* Whether a block of the new size may start where the old one does, and would cover only free and
 * parked blocks besides. */
static bool has_room_in_place(const BuddyAllocator *allocator, Range old, Request request) {
    if (request.length > allocator->block_count - old.from)
        return false;
    const uint32_t length = length_at(allocator, old.from, request);
    if (length == 0 || length > allocator->block_count - old.from)
        return false;
    for (uint32_t at = old.to; at < old.from + length; at = end_of(allocator, at))
        if (state_at(allocator, at) != BUDDY_BLOCK_FREE &&
            state_at(allocator, at) != BUDDY_BLOCK_PARKED)
            return false;
    return true;
}

BuddyStatus buddy_resize(BuddyAllocator *allocator, void *block, size_t size) {
    const uint32_t index = live_at_pointer(allocator, block);
    if (index == NONE)
        return reject_pointer(allocator, block, size);
    const Range old = {index, end_of(allocator, index)};
    const Request request = REQUEST(allocator, size, (size_t)1);
    if (!has_room_in_place(allocator, old, request))
        return BUDDY_REFUSED;
    if (resize(allocator, old, request, FIRST_TRY) == NONE) { /* parked blocks are in the way */
        merge_parked(allocator);
        resize(allocator, old, request, FIRST_TRY);
    }
    ASSERT(kind_at(allocator, index) == LIVE && end_of(allocator, index) - index >= request.length);
    PERMIT(block, size);
    return BUDDY_OK;
}

BuddyStatus buddy_realloc_offset(BuddyAllocator *allocator, uint64_t alignment, uint64_t size,
                                 uint64_t *offset) {
    if (!is_power_of_two(alignment))
        return fail_request(allocator, BUDDY_BAD_ALIGNMENT, size);
    const uint32_t index = live_at_offset(allocator, *offset);
    if (index == NONE)
        return reject_offset(allocator, *offset, size);
    return give_offset(allocator,
                       resize_or_move(allocator, index, REQUEST(allocator, size, alignment)), size,
                       offset);
}

/* ======== core/fast_parking.h ======== */

/* What the fast paths of both fits share: one pop, one push, and the ways back to the general
 * paths.
 *
 * With deferred merging, most calls are one pop or one push, and most others one split or one cut.
 * A fast path does just that. It passes all else to the general path, which would have given the
 * same answer.
 */

static OUT_OF_LINE void *allocate_slowly(BuddyAllocator *allocator, size_t size) {
    return allocate_pointer(allocator, size, 1);
}

static OUT_OF_LINE BuddyStatus free_slowly(BuddyAllocator *allocator, void *block) {
    return free_pointer(allocator, block);
}

static OUT_OF_LINE void *reallocate_slowly(BuddyAllocator *allocator, void *block, size_t size) {
    return block ? reallocate(allocator, block, size, 1) : buddy_alloc(allocator, size);
}

static OUT_OF_LINE void *repair_and_return(BuddyAllocator *allocator, void *block) {
    repair(allocator);
    return block;
}

/* False if the stack is empty, and also if it is damaged. The general path tells the two apart. */
static INLINE bool can_pop(const BuddyAllocator *allocator, size_t stack) {
    const uint_fast32_t index = stacks(allocator->state)->head[stack];
    return index < allocator->block_count &&
           allocator->state->tags[index] - (size_t)PARKED == stack;
}

static INLINE void *pop(BuddyAllocator *allocator, size_t stack, size_t size) {
    ASSERT(can_pop(allocator, stack));
    State *const state = allocator->state;
    const uint_fast32_t index = stacks(state)->head[stack];
    void *const block = address_of(allocator, index);
    unsigned char *const region = allocator->region;
    const unsigned shift = allocator->shift;
    state->tags[index] = (unsigned char)(LIVE + stack);
    const bool is_sound = pop_parked(state, stack, block);
    PERMIT_UNSET(block, size);
    if (RARELY(!is_sound))
        return repair_and_return(allocator, block);
    if (stacks(state)->count[stack] != 0)
        PREFETCH(region, (size_t)stacks(state)->head[stack] << shift);
    return block;
}

/* Parks the live block at `index`, whose size is that of the stack. */
static INLINE void park(BuddyAllocator *allocator, void *block, size_t index, size_t stack,
                        BuddyPeak peak) {
    ASSERT(has_tag(allocator, (uint32_t)index, LIVE + (unsigned)stack));
    State *const state = allocator->state;
    forbid_range(allocator, (uint32_t)index, stack_length(allocator, (unsigned)stack));
    if (peak == BUDDY_PEAK_TRACKED)
        peak_before_stacks(state)->headroom += peak_before_stacks(state)->stack_lengths[stack];
    push_parked(state, (uint_fast32_t)index, stack, block);
}

/* Moves a live block to the top block of the stack `wanted`, which is larger, and parks it. */
static OUT_OF_LINE void *move_quickly(BuddyAllocator *allocator, void *block, size_t size,
                                      size_t index, size_t wanted) {
    const size_t stack = number_at(allocator, (uint32_t)index);
    ASSERT(stack < wanted);
    void *const moved = memcpy(pop(allocator, wanted, size), block,
                               size_of(allocator, stack_length(allocator, (unsigned)stack)));
    BARRIER();
    push_parked(allocator->state, (uint_fast32_t)index, stack, block);
    return moved;
}

/* ======== core/power_of_two/fast_paths.h ======== */

/* The fast paths of power-of-two fit, with deferred merging. See fast_parking.h. */

static OUT_OF_LINE void *refuse(BuddyAllocator *allocator, size_t size) {
    fail_request(allocator, BUDDY_REFUSED, size);
    return NULL;
}

static FLAT void *split_block(BuddyAllocator *allocator, size_t size, size_t wanted, size_t order,
                              uint32_t index) {
    split(allocator, index, order, wanted);
    void *const block = address_of(allocator, index);
    PREFETCH(block, 32 * size); /* a row of like requests moves up through fresh memory */
    PERMIT_UNSET(block, size);
    return block;
}

/* This is plain_allocate, once it has found its order. */
static INLINE void *take_and_split(BuddyAllocator *allocator, size_t size, size_t wanted,
                                   size_t order) {
    const List list = free_list(allocator, order);
    if (RARELY(!can_take_first(allocator, list)))
        return allocate_slowly(allocator, size);
    return split_block(allocator, size, wanted, order, take_first(allocator, list));
}

static OUT_OF_LINE void *merge_and_split(BuddyAllocator *allocator, size_t size, size_t wanted) {
    merge_parked(allocator);
    const size_t order = smallest_free_order(allocator, wanted);
    return order == NO_ORDER ? refuse(allocator, size)
                             : take_and_split(allocator, size, wanted, order);
}

/* Serves a request that could pop no block, or refuses it. In a full region, most requests do. */
static OUT_OF_LINE void *split_or_refuse(BuddyAllocator *allocator, size_t size, size_t wanted) {
    if (RARELY(has_parked(allocator, wanted)) || !try_to_spend(allocator, (size_t)1 << wanted))
        return allocate_slowly(allocator, size);
    const size_t order = smallest_free_order(allocator, wanted);
    if (order != NO_ORDER)
        return take_and_split(allocator, size, wanted, order);
    if (!FAVOURS_SPEED)
        return allocate_slowly(allocator, size);
    return count_parked(allocator) != 0 ? merge_and_split(allocator, size, wanted)
                                        : refuse(allocator, size);
}

/* `last` is the index of the request's last basic block, here and in packed fit's paths. */
static INLINE void *power_pop_or_split(BuddyAllocator *allocator, size_t size, size_t last) {
    const size_t order = order_reaching(last);
    if (RARELY(!can_pop(allocator, order)))
        return split_or_refuse(allocator, size, order);
    return pop(allocator, order, size);
}

static OUT_OF_LINE void *power_pop_tracked(BuddyAllocator *allocator, size_t size, size_t last) {
    const size_t order = order_reaching(last);
    if (RARELY(!can_pop(allocator, order)))
        return allocate_slowly(allocator, size);
    Peak *const peak = peak_before_stacks(allocator->state);
    count_taken(peak, peak->stack_lengths[order]);
    return pop(allocator, order, size);
}

/* Whether the block at `index`, of that order, has a free neighbour to grow into. */
static INLINE bool power_may_grow(const BuddyAllocator *allocator, uint32_t index, unsigned order) {
    return has_tag(allocator, buddy_of(index, order), FREE + order);
}

/* ======== core/packed/fast_paths.h ======== */

/* The fast paths of packed fit. See fast_parking.h. */

/* ---- With deferred merging ---- */

static INLINE void *hand_out(BuddyAllocator *allocator, uint32_t index, Word length, size_t size) {
    if (RARELY(allocator->tracks_peak))
        count_taken(peak_before_stacks(allocator->state), (uint32_t)length);
    PERMIT_UNSET(address_of(allocator, index), size);
    return address_of(allocator, index);
}

static OUT_OF_LINE void *cut_short(BuddyAllocator *allocator, size_t size, size_t stack) {
    Range *const current = &allocator->runs->current[FOR_SHORT];
    ASSERT(stack < LONG - 1);
    if (RARELY(span(*current) <= stack || has_parked(allocator, stack)) ||
        !try_to_spend(allocator, stack + 1))
        return allocate_slowly(allocator, size);
    PREFETCH(address_of(allocator, current->from), 512);
    return hand_out(allocator, cut_from(allocator, current, (uint32_t)stack + 1), stack + 1, size);
}

/* The request's length has been spent, so it is given back if the general path must spend it. */
static OUT_OF_LINE void *place_long(BuddyAllocator *allocator, size_t size, uint32_t length) {
    const uint32_t index = allocate_long(allocator, length);
    if (index != NONE)
        return hand_out(allocator, index, length, size);
    allocator->credit += (size_t)length;
    return allocate_slowly(allocator, size);
}

/* One look at the bit map shows that no listed run is a closer fit than the current one. */
static OUT_OF_LINE void *packed_cut_long(BuddyAllocator *allocator, size_t size) {
    const size_t last = (size - 1) >> allocator->shift;
    if (RARELY(last < LONG - 1 || last >= allocator->block_count) ||
        !try_to_spend(allocator, last + 1))
        return allocate_slowly(allocator, size);
    const uint32_t length = (uint32_t)last + 1;
    Range *const current = &allocator->runs->current[FOR_LONG];
    if (length > span(*current))
        return place_long(allocator, size, length);
    if (allocator->runs->listed_length >= length) {
        const unsigned number = next_occupied(allocator, list_for(length));
        if (number != RUN_LISTS && number <= list_for(span(*current)))
            return place_long(allocator, size, length);
    }
    return hand_out(allocator, cut_from(allocator, current, length), length, size);
}

static INLINE void *packed_pop_or_cut(BuddyAllocator *allocator, size_t size, size_t stack) {
    if (RARELY(!can_pop(allocator, stack)))
        return cut_short(allocator, size, stack);
    if (RARELY(allocator->tracks_peak))
        count_taken(peak_before_stacks(allocator->state), (uint32_t)stack + 1);
    return pop(allocator, stack, size);
}

static FLAT BuddyStatus free_elsewhere(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    join_or_extend(allocator, from, to);
    return BUDDY_OK;
}

static OUT_OF_LINE BuddyStatus packed_free_long(BuddyAllocator *allocator, void *block,
                                                uint32_t index) {
    if (RARELY(tag_after(allocator, index) >= NO_DIGIT))
        return free_slowly(allocator, block);
    const uint32_t length = read_digits(&allocator->state->tags[index] + 1);
    forbid_range(allocator, index, length);
    refund_credit(allocator, length);
    if (RARELY(allocator->tracks_peak))
        peak_before_stacks(allocator->state)->headroom += length;
    return extend_long_run(allocator, index, index + length)
               ? BUDDY_OK
               : free_elsewhere(allocator, index, index + length);
}

/* Whether the block at `index`, of that stack's length, has a free neighbour to grow into. */
static INLINE bool packed_may_grow(const BuddyAllocator *allocator, uint32_t index,
                                   unsigned stack) {
    return index + stack + 1 < allocator->block_count &&
           allocator->state->tags[index + stack + 1] >= CURRENT_RUN;
}

/* ---- With eager merging. These are the general paths, less the tests of the mode. ---- */

static INLINE bool has_flat_paths(const BuddyAllocator *allocator) {
    return !ANNOTATES && !is_deferred(allocator) && !allocator->tracks_peak && allocator->region;
}

static FLAT void *packed_carve(BuddyAllocator *allocator, size_t size) {
    const size_t last = (size - 1) >> allocator->shift;
    if (!has_flat_paths(allocator) || last >= allocator->block_count)
        return allocate_slowly(allocator, size);
    const Request request = {(uint32_t)last + 1, 0};
    const uint32_t index = allocate_in(allocator, find_run(allocator, request), request);
    return RARELY(index == NONE) ? allocate_slowly(allocator, size) : address_of(allocator, index);
}

static FLAT BuddyStatus packed_join(BuddyAllocator *allocator, void *block, size_t index) {
    if (!has_flat_paths(allocator) || !is_live(allocator, index))
        return free_slowly(allocator, block);
    join(allocator, (uint32_t)index, (uint32_t)index + tagged_length(allocator, (uint32_t)index));
    return BUDDY_OK;
}

/* ======== core/entry_points.h ======== */

/* buddy_alloc, buddy_free and buddy_realloc, each of which picks a fast path or the general one.
 *
 * The handle's limits are 0 where a fast path does not apply, so the test of a size or an index is
 * also the test of the mode.
 */

static INLINE void *allocate_eagerly(BuddyAllocator *allocator, size_t size) {
    return FAVOURS_SPEED && is_packed(allocator) ? packed_carve(allocator, size)
                                                 : allocate_slowly(allocator, size);
}

void *buddy_alloc(BuddyAllocator *allocator, size_t size) {
    if (!HAS_DEFERRED)
        return allocate_eagerly(allocator, size);
    const size_t last = size - 1; /* so that a size of 0 passes every limit */
    if (HAS_POWER_OF_TWO_FIT && last < allocator->order_limit)
        return power_pop_or_split(allocator, size, last >> allocator->shift);
    if (HAS_PACKED_FIT && last < allocator->short_limit)
        return packed_pop_or_cut(allocator, size, last >> allocator->shift);
    if (HAS_PACKED_FIT && allocator->short_limit != 0)
        return packed_cut_long(allocator, size);
    if (HAS_POWER_OF_TWO_FIT && last >> allocator->shift < allocator->tracked_count)
        return power_pop_tracked(allocator, size, last >> allocator->shift);
    return allocate_eagerly(allocator, size);
}

/* One test of the tag finds a live block that can be parked, with either fit. The last stack is
 * left out, since a long packed block has its tag. */
static INLINE BuddyStatus free_deferred(BuddyAllocator *allocator, void *block, size_t index,
                                        BuddyPeak peak) {
    const size_t stack = allocator->state->tags[index] - (size_t)LIVE;
    if (RARELY(stack >= LONG - 1))
        return is_packed(allocator) && stack == LONG - 1
                   ? packed_free_long(allocator, block, (uint32_t)index)
                   : free_slowly(allocator, block);
    park(allocator, block, index, stack, peak);
    return BUDDY_OK;
}

static INLINE BuddyStatus free_eagerly(BuddyAllocator *allocator, void *block, size_t index) {
    return FAVOURS_SPEED && is_packed(allocator) ? packed_join(allocator, block, index)
                                                 : free_slowly(allocator, block);
}

BuddyStatus buddy_free(BuddyAllocator *allocator, void *block) {
    const size_t index = index_at(allocator, block);
    if (!HAS_DEFERRED)
        return free_eagerly(allocator, block, index);
    if (!RARELY(index >= allocator->fast_count))
        return free_deferred(allocator, block, index, BUDDY_PEAK_UNTRACKED);
    if (index >= allocator->tracked_count)
        return free_eagerly(allocator, block, index);
    return free_deferred(allocator, block, index, BUDDY_PEAK_TRACKED);
}

/* A block of the right size already stays. One that must move takes a parked block. */
void *buddy_realloc(BuddyAllocator *allocator, void *block, size_t size) {
    const size_t index = index_at(allocator, block);
    const size_t last = size - 1;
    if (!HAS_DEFERRED || ANNOTATES || index >= allocator->fast_count ||
        last >= (allocator->order_limit | allocator->short_limit))
        return reallocate_slowly(allocator, block, size);
    const size_t stack = allocator->state->tags[index] - (size_t)LIVE;
    const size_t wanted =
        is_packed(allocator) ? last >> allocator->shift : order_reaching(last >> allocator->shift);
    if (wanted == stack)
        return block;
    if (wanted < stack || PICK(may_grow, allocator, (uint32_t)index, (unsigned)stack) ||
        !can_pop(allocator, wanted))
        return reallocate_slowly(allocator, block, size);
    return move_quickly(allocator, block, size, index, wanted);
}

/* ======== core/ranges.h ======== */

/* What the caller places itself: reserved ranges, blocks at a given offset, and the root. */

static bool is_range(const BuddyAllocator *allocator, uint64_t offset, uint64_t size) {
    const uint64_t region_size = bytes_in(allocator, allocator->block_count);
    return size != 0 && size <= region_size && offset <= region_size - size &&
           ((offset | size) & (bytes_in(allocator, 1) - 1)) == 0;
}

/* Whether every block that the range touches is in this state. */
static bool range_is(const BuddyAllocator *allocator, uint32_t from, uint32_t to,
                     BuddyBlockState state) {
    for (uint32_t at = start_of(allocator, from); at < to; at = end_of(allocator, at))
        if (state_at(allocator, at) != state)
            return false;
    return true;
}

static BuddyStatus claim_if_free(BuddyAllocator *allocator, uint32_t from, uint32_t length,
                                 BuddyBlockState state) {
    merge_parked(allocator);
    if (!range_is(allocator, from, from + length, BUDDY_BLOCK_FREE))
        return BUDDY_RANGE_NOT_FREE;
    claim(allocator, (Range){from, from + length}, state);
    if (state == BUDDY_BLOCK_LIVE)
        track(allocator, length, 0);
    else
        allocator->state->reserved += length;
    if (is_deferred(allocator))
        spend_credit(allocator, length);
    permit_range(allocator, from, length);
    ASSERT(range_is(allocator, from, from + length, state));
    return BUDDY_OK;
}

BuddyStatus buddy_alloc_at(BuddyAllocator *allocator, uint64_t offset, uint64_t size) {
    const Request request = REQUEST(allocator, size, (uint64_t)1);
    if (!is_range(allocator, offset, bytes_in(allocator, request.length)))
        return BUDDY_BAD_RANGE;
    const uint32_t index = index_of(allocator, offset);
    const uint32_t length = length_at(allocator, index, request);
    if (length == 0)
        return BUDDY_BAD_ALIGNMENT;
    if (length > allocator->block_count - index)
        return BUDDY_BAD_RANGE;
    return claim_if_free(allocator, index, length, BUDDY_BLOCK_LIVE);
}

BuddyStatus buddy_reserve(BuddyAllocator *allocator, uint64_t offset, uint64_t size) {
    if (!is_range(allocator, offset, size))
        return BUDDY_BAD_RANGE;
    return claim_if_free(allocator, index_of(allocator, offset), index_of(allocator, size),
                         BUDDY_BLOCK_RESERVED);
}

BuddyStatus buddy_unreserve(BuddyAllocator *allocator, uint64_t offset, uint64_t size) {
    if (!is_range(allocator, offset, size))
        return BUDDY_BAD_RANGE;
    const uint32_t from = index_of(allocator, offset);
    const uint32_t to = index_of(allocator, offset + size);
    if (!range_is(allocator, from, to, BUDDY_BLOCK_RESERVED))
        return BUDDY_RANGE_NOT_RESERVED;
    fit_unreserve(allocator, from, to);
    allocator->state->reserved -= to - from;
    forbid_range(allocator, from, to - from);
    ASSERT(range_is(allocator, from, to, BUDDY_BLOCK_FREE));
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

/* ======== core/inspect.h ======== */

/* Looking inside: the statistics, the blocks, and a check of all the records. */

void *buddy_region(const BuddyAllocator *allocator) {
    return allocator->region;
}

BuddyUsage buddy_usage(const BuddyAllocator *allocator) {
    const State *const state = allocator->state;
    const uint32_t used = used_length(allocator);
    return (BuddyUsage){
        .used_bytes = bytes_in(allocator, used),
        .free_bytes =
            bytes_in(allocator, allocator->block_count - (uint32_t)state->reserved - used),
        .peak_used_bytes =
            allocator->tracks_peak ? bytes_in(allocator, (uint32_t)peak_of(allocator)->length) : 0,
        .refusals = state->refusals,
    };
}

BuddyStats buddy_stats(BuddyAllocator *allocator) {
    merge_parked(allocator);
    const uint32_t longest = longest_free(allocator);
    const BuddyUsage usage = buddy_usage(allocator);
    return (BuddyStats){
        .basic_block_size = bytes_in(allocator, 1),
        .region_size = bytes_in(allocator, allocator->block_count),
        .alignment = region_alignment(allocator),
        .used_bytes = usage.used_bytes,
        .free_bytes = usage.free_bytes,
        .reserved_bytes = bytes_in(allocator, (uint32_t)allocator->state->reserved),
        .largest_request = bytes_in(allocator, longest),
        .refusals = usage.refusals,
        .repairs = allocator->state->repairs,
    };
}

BuddyStatus buddy_block_at(const BuddyAllocator *allocator, uint64_t offset, BuddyBlock *block) {
    if (offset >= bytes_in(allocator, allocator->block_count))
        return BUDDY_BAD_RANGE;
    const uint32_t index = start_of(allocator, index_of(allocator, offset));
    block->offset = bytes_in(allocator, index);
    block->size = bytes_in(allocator, end_of(allocator, index) - index);
    block->state = state_at(allocator, index);
    return BUDDY_OK;
}

/* Whether what is counted of the parked and the reserved blocks agrees with their sound tags. */
static bool counts_agree(const BuddyAllocator *allocator) {
    uint32_t parked[ORDERS] = {0};
    uint32_t reserved = 0;
    for (uint32_t at = 0, end; at < allocator->block_count; at = end) {
        end = end_of(allocator, at);
        parked[number_at(allocator, at)] += state_at(allocator, at) == BUDDY_BLOCK_PARKED;
        reserved += state_at(allocator, at) == BUDDY_BLOCK_RESERVED ? end - at : 0;
    }
    for (unsigned stack = 0; has_property(allocator, HAS_STACKS) && stack < ORDERS; stack++)
        if (stacks(allocator->state)->count[stack] != parked[stack])
            return false;
    return allocator->state->reserved == reserved;
}

BuddyStatus buddy_check(const BuddyAllocator *allocator) {
    const BuddyStatus status = fit_check(allocator);
    if (status == BUDDY_DAMAGED_METADATA || !counts_agree(allocator) ||
        !is_root(allocator, allocator->state->root) ||
        (allocator->tracks_peak && !peak_agrees(allocator)))
        return BUDDY_DAMAGED_METADATA;
    if (!has_property(allocator, HAS_STACKS))
        return status;
    Lists *const parked = stacks(allocator->state);
    for (unsigned stack = 0; stack < ORDERS; stack++)
        if (!list_is_sound(allocator,
                           (List){&parked->head[stack], &parked->count[stack], PARKED + stack}))
            return BUDDY_DAMAGED_LINKS;
    return status;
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
        [BUDDY_MODE_NOT_BUILT] = "this build lacks that mode",
    };
    return (size_t)status < sizeof texts / sizeof *texts ? texts[status] : "unknown status";
}

/* ======== core/rebuild.h ======== */

/* Making the lists again from the tags: after a write into a free block, for a reset, and after a
 * call that was cut off. The last two keep some blocks, and free each row of others between them.
 */

/* The callback comes first, so that the lists are sound on return whatever it writes. */
PRIVATE OUT_OF_LINE void repair(BuddyAllocator *allocator) {
    allocator->state->repairs++;
    report(allocator, BUDDY_DAMAGED_LINKS, 0, BUDDY_NO_OFFSET, NULL);
    empty_all_lists(allocator);
    for (uint32_t at = 0; at < allocator->block_count;)
        at = list_again(allocator, at);
}

static void free_row(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    free_range(allocator, from, to);
    forbid_range(allocator, from, to - from);
}

static void restore_peak(BuddyAllocator *allocator) {
    if (allocator->tracks_peak)
        set_peak(allocator,
                 (uint32_t)smaller((uint64_t)peak_of(allocator)->length, allocator->block_count));
}

void buddy_reset(BuddyAllocator *allocator) {
    const uint64_t root = allocator->state->root;
    if (root != BUDDY_NO_OFFSET &&
        state_at(allocator, start_of(allocator, index_of(allocator, root))) != BUDDY_BLOCK_RESERVED)
        allocator->state->root = BUDDY_NO_OFFSET;
    list_held(allocator);
    empty_all_lists(allocator);
    uint32_t row = 0;
    for (uint32_t at = 0; at < allocator->block_count;) {
        if (state_at(allocator, at) == BUDDY_BLOCK_RESERVED) {
            free_row(allocator, row, at);
            row = at = end_of(allocator, at);
        } else {
            at = absorb(allocator, at, row);
        }
    }
    free_row(allocator, row, allocator->block_count);
    restore_peak(allocator);
    allocator->credit = allocator->most_live = 0; /* as in a new handle */
    ASSERT(used_length(allocator) == 0);
}

static void recover(BuddyAllocator *allocator) {
    State *const state = allocator->state;
    empty_all_lists(allocator);
    forget_held(allocator);
    state->reserved = 0;
    for (uint32_t row = 0; row < allocator->block_count;) {
        const Range block = restore(allocator, row);
        forbid_range(allocator, row, block.from - row);
        if (span(block) != 0 && state_at(allocator, block.from) == BUDDY_BLOCK_RESERVED)
            state->reserved += span(block);
        row = block.to;
    }
    restore_peak(allocator);
    if (!is_root(allocator, state->root)) /* a 32-bit processor had written half of it */
        state->root = BUDDY_NO_OFFSET;
    state->repairs++;
}

/* ======== core/setup.h ======== */

/* From sizes and options to a handle and its metadata, which layout.h draws. */

enum {
    METADATA_ALIGNMENT = 16,
    CALLER_ALIGNMENT = 4096, /* by default at most a page, so that an image can be mapped */
    HEADER_SIZE = 40,        /* of an image */
    NEWEST_FORMAT = 3,
};

_Static_assert(sizeof(Links) <= BUDDY_MIN_BASIC_BLOCK_SIZE, "links fit in any block");

/* Sizes and options, checked and with the defaults filled in. The limits keep every sum of sizes
 * below 2^62, so none wraps in 64 bits. */
typedef struct {
    BuddyOptions options;
    unsigned shift;
    uint32_t block_count;
    size_t alignment;
    unsigned properties;
} Plan;

static uint32_t round_up(uint32_t size) {
    return (size + METADATA_ALIGNMENT - 1) / METADATA_ALIGNMENT * METADATA_ALIGNMENT;
}

/* Bytes from `address` to the next multiple of `alignment`. */
static size_t padding(uintptr_t address, size_t alignment) {
    ASSERT(is_power_of_two(alignment));
    return (0 - address) & (alignment - 1);
}

static uint32_t size_with_tags(uint32_t block_count) {
    return (uint32_t)sizeof(State) + round_up(block_count);
}

static INLINE bool plans_packed(const Plan *plan) {
    return HAS_PACKED_FIT && (FIT_IS_FIXED || plan->options.fit == BUDDY_FIT_PACKED);
}

/* Every new allocator gets the newest format. Packed images in format 2 have every piece, needed or
 * not, and the release that wrote them knew neither the counts nor the marks. */
static INLINE unsigned properties_of(const Plan *plan, uint32_t format) {
    const unsigned peak = plan->options.peak == BUDDY_PEAK_TRACKED ? HAS_PEAK_RECORD : 0;
    if (!plans_packed(plan))
        return peak | HAS_STACKS;
    if (format == 2)
        return HAS_PEAK_RECORD | HAS_STACKS | HAS_ALL_RUN_LISTS;
    if (HAS_DEFERRED && plan->options.merge == BUDDY_MERGE_DEFERRED)
        return peak | HAS_STACKS | COUNTS_FITTING_RUNS | MARKS_UNPARKABLE;
    return peak;
}

static unsigned run_lists_for(const Plan *plan, uint32_t block_count) {
    return plan->properties & HAS_ALL_RUN_LISTS ? RUN_LISTS : list_for(block_count) + 1;
}

/* The pieces between the Runs and the State, which both fits may have. */
static uint32_t size_of_shared(const Plan *plan) {
    return (uint32_t)((plan->properties & HAS_PEAK_RECORD ? sizeof(Peak) : 0) +
                      (plan->properties & HAS_STACKS ? 2 * sizeof(Lists) : 0));
}

/* What stands before the State. */
static uint32_t size_of_extras(const Plan *plan, uint32_t block_count) {
    if (!plans_packed(plan))
        return size_of_shared(plan);
    const uint32_t anchors = block_count / ANCHOR_SPACING + 1;
    const uint32_t words = anchors + 2 * run_lists_for(plan, block_count);
    return round_up(words * UINT32_C(4)) + (uint32_t)sizeof(Runs) + size_of_shared(plan);
}

static uint32_t size_of_records(const Plan *plan, uint32_t block_count) {
    return size_of_extras(plan, block_count) + size_with_tags(block_count);
}

/* These two include the padding that the worst address needs. */
static uint64_t metadata_room(const Plan *plan) {
    const bool side_links = plan->options.access == BUDDY_ACCESS_OFFSETS;
    return METADATA_ALIGNMENT + size_of_records(plan, plan->block_count) +
           (side_links ? (uint64_t)plan->block_count * sizeof(Links) : 0);
}

static uint64_t region_room(const Plan *plan) {
    return plan->alignment + ((uint64_t)plan->block_count << plan->shift);
}

/* With 64 bits, the limits on the basic blocks are tighter than the address space. */
enum { HAS_SMALL_ADDRESS_SPACE = PTRDIFF_MAX < INT64_MAX };

/* It counts the metadata, and the region or else its links. If those fit, then adding the padding
 * cannot wrap a size_t. */
static INLINE bool exceeds_address_space(const Plan *plan) {
    const unsigned shift =
        plan->options.access == BUDDY_ACCESS_POINTERS ? plan->shift : highest_bit(sizeof(Links));
    const Word front = (Word)HEADER_SIZE + size_of_records(plan, plan->block_count);
    return front > PTRDIFF_MAX || plan->block_count > (PTRDIFF_MAX - front) >> shift;
}

static bool options_are_valid(const BuddyOptions *options) {
    if ((unsigned)options->merge > BUDDY_MERGE_EAGER ||
        (unsigned)options->fit > (KNOWS_PACKED_FIT ? BUDDY_FIT_PACKED : BUDDY_FIT_EXACT) ||
        (unsigned)options->access > BUDDY_ACCESS_OFFSETS ||
        (unsigned)options->start > BUDDY_START_RESERVED ||
        (unsigned)options->peak > BUDDY_PEAK_TRACKED ||
        (unsigned)options->contents > BUDDY_CONTENTS_ZERO)
        return false;
    if ((options->spare[0] | options->spare[1]) != 0)
        return false;
    if (options->fit == BUDDY_FIT_EXACT && options->merge == BUDDY_MERGE_DEFERRED)
        return false;
    return options->access == BUDDY_ACCESS_POINTERS || (!options->memory && !options->alignment);
}

/* Plans a region of the caller's, of at least `memory_size` bytes. */
static BuddyStatus make_plan(Plan *plan, size_t basic_block_size, uint64_t memory_size,
                             const BuddyOptions *given) {
    BuddyOptions *const options = &plan->options;
    *plan = (Plan){0};
    if (given)
        *options = *given;
    if (!options_are_valid(options))
        return BUDDY_BAD_OPTIONS;
    if (FIT_IS_FIXED && options->fit == 0)
        options->fit = (BuddyFit)DEFAULT_FIT;
    if (options->merge == BUDDY_MERGE_DEFAULT)
        options->merge = !HAS_DEFERRED || options->fit == BUDDY_FIT_EXACT ? BUDDY_MERGE_EAGER
                                                                          : BUDDY_MERGE_DEFERRED;
    if (!HAS_ALL_MODES && !IS_BUILT(options->fit, options->merge))
        return BUDDY_MODE_NOT_BUILT;
    plan->properties = properties_of(plan, NEWEST_FORMAT);
    if (options->alignment > BUDDY_MAX_BASIC_BLOCK_SIZE ||
        (options->alignment & (options->alignment - 1)) != 0)
        return BUDDY_BAD_ALIGNMENT;
    if (basic_block_size == 0 || memory_size == 0)
        return BUDDY_ZERO_SIZE;
    if (basic_block_size > BUDDY_MAX_BASIC_BLOCK_SIZE)
        return BUDDY_TOO_LARGE;
    plan->shift = highest_bit((basic_block_size - 1) | (BUDDY_MIN_BASIC_BLOCK_SIZE - 1)) + 1;
    const uint64_t last_block = (memory_size - 1) >> plan->shift;
    if (last_block >= BUDDY_MAX_BASIC_BLOCKS)
        return BUDDY_TOO_LARGE;
    plan->block_count = (uint32_t)last_block + 1;
    plan->alignment =
        (size_t)(options->alignment ? larger(options->alignment, METADATA_ALIGNMENT)
                                    : smaller(length_of(plan->shift), CALLER_ALIGNMENT));
    return HAS_SMALL_ADDRESS_SPACE && exceeds_address_space(plan) ? BUDDY_TOO_LARGE : BUDDY_OK;
}

size_t buddy_metadata_size(size_t basic_block_size, uint64_t memory_size,
                           const BuddyOptions *options) {
    Plan plan;
    if (make_plan(&plan, basic_block_size, memory_size, options) != BUDDY_OK)
        return 0;
    return (size_t)metadata_room(&plan);
}

uint64_t buddy_rounded_size(size_t basic_block_size, uint64_t size, const BuddyOptions *options) {
    Plan plan;
    if (make_plan(&plan, basic_block_size, size + (size == 0), options) != BUDDY_OK)
        return 0;
    if (!plans_packed(&plan))
        plan.block_count = length_of(order_for((Request){plan.block_count, 0}));
    if (HAS_SMALL_ADDRESS_SPACE && exceeds_address_space(&plan))
        return 0;
    return (uint64_t)plan.block_count << plan.shift;
}

/* The limits by which buddy_alloc and buddy_free pick their fast paths: see entry_points.h. */
static void allow_fast_paths(BuddyAllocator *allocator) {
    const size_t region_size = size_of(allocator, allocator->block_count);
    if (allocator->tracks_peak)
        allocator->tracked_count = (size_t)allocator->block_count;
    else
        allocator->fast_count = (unsigned)allocator->block_count;
    if (is_packed(allocator))
        allocator->short_limit = (size_t)smaller(bytes_in(allocator, LONG - 1), region_size);
    else if (!allocator->tracks_peak)
        allocator->order_limit = region_size;
}

static void make_handle(BuddyAllocator *allocator, const Plan *plan, unsigned char *metadata,
                        void *region) {
    ASSERT(plan->block_count != 0 && padding((uintptr_t)region, plan->alignment) == 0);
    metadata +=
        padding((uintptr_t)metadata, METADATA_ALIGNMENT) + size_of_extras(plan, plan->block_count);
    *allocator = (BuddyAllocator){.state = (void *)metadata, .region = region};
    allocator->block_count = plan->block_count;
    allocator->shift = (unsigned char)plan->shift;
    allocator->alignment_shift = (unsigned char)highest_bit(plan->alignment);
    allocator->properties = (unsigned char)plan->properties;
    allocator->tracks_peak = (unsigned char)plan->options.peak;
    allocator->merge = plan->options.merge;
    allocator->fit = plan->options.fit;
    allocator->callback = plan->options.callback;
    allocator->callback_context = plan->options.callback_context;
    allocator->links = region ? region : metadata + size_with_tags(plan->block_count);
    allocator->link_shift = (unsigned char)(region ? plan->shift : highest_bit(sizeof(Links)));
    if (plans_packed(plan)) {
        allocator->runs = (Runs *)(void *)(metadata - size_of_shared(plan)) - 1;
        allocator->list_count = (unsigned char)run_lists_for(plan, plan->block_count);
    } else {
        allocator->list_count = (unsigned char)(highest_bit(plan->block_count) + 1);
    }
    if (is_deferred(allocator) && region)
        allow_fast_paths(allocator);
}

/* Makes the whole region free or reserved, given metadata that is all zeros. */
static void format(BuddyAllocator *allocator, BuddyStart start) {
    empty_all_lists(allocator);
    allocator->state->root = BUDDY_NO_OFFSET;
    if (start == BUDDY_START_RESERVED) {
        allocator->state->reserved = allocator->block_count;
        reserve_range(allocator, 0, allocator->block_count);
    } else {
        free_range(allocator, 0, allocator->block_count);
        forbid_range(allocator, 0, allocator->block_count);
    }
    set_peak(allocator, 0);
    ASSERT(used_length(allocator) == 0);
}

static void clear_and_format(BuddyAllocator *allocator, const Plan *plan) {
    if (ANNOTATES && plan->options.metadata)
        PERMIT(plan->options.metadata, plan->options.metadata_size);
    if (plan->options.contents != BUDDY_CONTENTS_ZERO)
        memset((unsigned char *)allocator->state - size_of_extras(plan, plan->block_count), 0,
               (size_t)size_of_records(plan, plan->block_count));
    format(allocator, plan->options.start);
}

static BuddyStatus place_apart(BuddyAllocator *allocator, Plan *plan, uint64_t memory_size) {
    unsigned char *region = plan->options.memory;
    const size_t skipped = padding((uintptr_t)region, plan->alignment);
    if (memory_size < skipped + length_of(plan->shift))
        return BUDDY_BUFFER_TOO_SMALL;
    plan->block_count = (uint32_t)((memory_size - skipped) >> plan->shift);
    if (plan->options.metadata_size < metadata_room(plan))
        return BUDDY_BUFFER_TOO_SMALL;
    if (region) { /* it never moves, so all the alignment that it happens to have counts */
        region += skipped;
        plan->alignment = (uintptr_t)region & (0 - (uintptr_t)region);
    }
    make_handle(allocator, plan, plan->options.metadata, region);
    clear_and_format(allocator, plan);
    return BUDDY_OK;
}

/* ======== core/image.h ======== */

/* Images: an allocator in one buffer that can move. docs/image-format.md gives every byte.
 *
 *     [ ImageHeader | padding | metadata | region ]
 */

enum { FIT_TRACKS_PEAK = 128 }; /* added to a header's `fit` */

#define BYTE_ORDER_MARK UINT32_C(0x01020304)
#define OTHER_BYTE_ORDER_MARK UINT32_C(0x04030201)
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

_Static_assert(sizeof(ImageHeader) == HEADER_SIZE && sizeof(State) == 32 && sizeof(Lists) == 256 &&
                   sizeof(Runs) == 48 && sizeof(Peak) == 144,
               "fixed by the image format");

/* The oldest format that has these properties, so that older releases can open what they know. */
static uint32_t format_of(const Plan *plan) {
    if (plans_packed(plan) && !(plan->properties & HAS_ALL_RUN_LISTS))
        return 3;
    return plan->properties & HAS_PEAK_RECORD ? 2 : 1;
}

static uint64_t image_room(const Plan *plan) {
    return sizeof(ImageHeader) + size_of_records(plan, plan->block_count) + region_room(plan) - 1;
}

size_t buddy_image_size(size_t basic_block_size, size_t memory_size, const BuddyOptions *options) {
    Plan plan;
    if (make_plan(&plan, basic_block_size, memory_size, options) != BUDDY_OK ||
        plan.options.access == BUDDY_ACCESS_OFFSETS ||
        (HAS_SMALL_ADDRESS_SPACE && image_room(&plan) > PTRDIFF_MAX))
        return 0;
    return (size_t)image_room(&plan);
}

/* FNV-1a. */
static uint32_t checksum_of(const ImageHeader *header) {
    uint32_t sum = 2166136261U;
    for (size_t i = 0; i < offsetof(ImageHeader, checksum); i++)
        sum = (sum ^ ((const unsigned char *)header)[i]) * 16777619U;
    return sum;
}

static size_t region_offset(const Plan *plan, uint32_t block_count) {
    const size_t front = (size_t)(sizeof(ImageHeader) + size_of_records(plan, block_count));
    return front + padding((uintptr_t)plan->options.memory + front, plan->alignment);
}

static void make_image_handle(BuddyAllocator *allocator, const Plan *plan, unsigned char *region) {
    make_handle(allocator, plan, region - size_of_records(plan, plan->block_count), region);
}

/* Plans the most basic blocks that fit in the buffer beside their own tags, one bit at a time. */
static BuddyStatus fill_buffer(Plan *plan, uint64_t buffer_size) {
    if (buffer_size > PTRDIFF_MAX)
        return BUDDY_TOO_LARGE;
    const size_t size = (size_t)buffer_size;
    uint32_t count = 0;
    for (uint32_t bit = BUDDY_MAX_BASIC_BLOCKS; bit != 0 && count != BUDDY_MAX_BASIC_BLOCKS;
         bit /= 2) {
        const uint32_t tried = count + bit;
        if (tried <= size >> plan->shift &&
            region_offset(plan, tried) + ((size_t)tried << plan->shift) <= size)
            count = tried;
    }
    plan->block_count = count;
    if (!HAS_SMALL_ADDRESS_SPACE && count == BUDDY_MAX_BASIC_BLOCKS && size > image_room(plan))
        return BUDDY_TOO_LARGE;
    return count != 0 ? BUDDY_OK : BUDDY_BUFFER_TOO_SMALL;
}

static BuddyStatus place_in_image(BuddyAllocator *allocator, Plan *plan, uint64_t buffer_size) {
    const BuddyStatus status = fill_buffer(plan, buffer_size);
    if (status != BUDDY_OK)
        return status;
    const uint32_t count = plan->block_count;
    ImageHeader header = {
        .magic = IMAGE_MAGIC,
        .byte_order = BYTE_ORDER_MARK,
        .version = format_of(plan),
        .region_offset = region_offset(plan, count),
        .alignment = (uint32_t)plan->alignment,
        .block_count = count,
        .shift = (uint16_t)plan->shift,
        .merge = (uint8_t)plan->options.merge,
        .fit = (uint8_t)(plan->options.fit + FIT_TRACKS_PEAK * plan->options.peak),
    };
    header.checksum = checksum_of(&header);
    unsigned char *const image = plan->options.memory;
    PERMIT(image, (size_t)buffer_size);
    /* It is no image until its first byte is written, so a call that is cut off leaves none. */
    image[0] = 0;
    BARRIER();
    memcpy(image + 1, (const unsigned char *)&header + 1, sizeof header - 1);
    make_image_handle(allocator, plan, image + header.region_offset);
    clear_and_format(allocator, plan);
    BARRIER();
    image[0] = (unsigned char)IMAGE_MAGIC[0];
    ASSERT(header.region_offset + bytes_in(allocator, count) <= buffer_size);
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
    if (header->version > NEWEST_FORMAT)
        return BUDDY_IMAGE_NEWER;
    return header->checksum == checksum_of(header) ? BUDDY_OK : BUDDY_DAMAGED_METADATA;
}

/* A checksum can be forged, so a header must also describe what buddy_init could have made. */
static bool plan_from_header(Plan *plan, const ImageHeader *header) {
    const BuddyOptions options = {
        .merge = (BuddyMerge)header->merge,
        .fit = (BuddyFit)(header->fit % FIT_TRACKS_PEAK),
        .peak = (BuddyPeak)(header->fit / FIT_TRACKS_PEAK),
        .alignment = (size_t)header->alignment,
    };
    if (header->shift >= smaller(ORDERS, SIZE_BITS) ||
        make_plan(plan, (size_t)1 << header->shift, (uint64_t)header->block_count << header->shift,
                  &options) != BUDDY_OK)
        return false;
    plan->properties = properties_of(plan, header->version);
    return header->version == format_of(plan) && plan->shift == header->shift &&
           plan->alignment == header->alignment &&
           header->region_offset >= sizeof *header + size_of_records(plan, header->block_count);
}

typedef enum { REFUSE_DAMAGE, MEND_DAMAGE } Remedy;

static BuddyStatus open_image(BuddyAllocator *allocator, void *image, size_t image_size,
                              const BuddyOptions *options, Remedy remedy) {
    ImageHeader header;
    Plan plan;
    BuddyStatus status = read_header(&header, image, image_size);
    if (status != BUDDY_OK)
        return status;
    if (!HAS_ALL_MODES && header.fit % FIT_TRACKS_PEAK <= BUDDY_FIT_PACKED &&
        header.merge <= BUDDY_MERGE_EAGER && !IS_BUILT(header.fit % FIT_TRACKS_PEAK, header.merge))
        return BUDDY_MODE_NOT_BUILT;
    if (!plan_from_header(&plan, &header))
        return BUDDY_DAMAGED_METADATA;
    if (header.region_offset > image_size)
        return BUDDY_IMAGE_TRUNCATED;
    unsigned char *const region = (unsigned char *)image + header.region_offset;
    if (padding((uintptr_t)region, plan.alignment) != 0)
        return BUDDY_IMAGE_MISALIGNED;
    if (options) {
        plan.options.callback = options->callback;
        plan.options.callback_context = options->callback_context;
    }
    BuddyAllocator attached;
    make_image_handle(&attached, &plan, region);
    const uint32_t present =
        (uint32_t)smaller((image_size - header.region_offset) >> plan.shift, plan.block_count);
    if (present < plan.block_count && !is_reserved_from(&attached, present))
        return BUDDY_IMAGE_TRUNCATED;
    status = buddy_check(&attached);
    if (status != BUDDY_OK && remedy == MEND_DAMAGE && can_restore(&attached)) {
        recover(&attached);
        ASSERT(buddy_check(&attached) == BUDDY_OK);
        status = BUDDY_OK;
    }
    if (status == BUDDY_OK)
        *allocator = attached;
    else
        permit_range(&attached, 0, present);
    return status;
}

BuddyStatus buddy_attach(BuddyAllocator *allocator, void *image, size_t image_size,
                         const BuddyOptions *options) {
    return open_image(allocator, image, image_size, options, REFUSE_DAMAGE);
}

BuddyStatus buddy_recover(BuddyAllocator *allocator, void *image, size_t image_size,
                          const BuddyOptions *options) {
    return open_image(allocator, image, image_size, options, MEND_DAMAGE);
}

/* ======== core/create.h ======== */

/* Making an allocator, in the caller's memory or in libc's. */

BuddyStatus buddy_init(BuddyAllocator *allocator, size_t basic_block_size, uint64_t memory_size,
                       const BuddyOptions *options) {
    Plan plan;
    /* An image's buffer holds the metadata too, so the limits of a region do not apply to it. */
    const bool is_image = options && options->memory && !options->metadata;
    const BuddyStatus status =
        make_plan(&plan, basic_block_size, is_image ? memory_size != 0 : memory_size, options);
    if (status != BUDDY_OK)
        return status;
    if (is_image)
        return place_in_image(allocator, &plan, memory_size);
    if (!plan.options.metadata ||
        (plan.options.access == BUDDY_ACCESS_POINTERS && !plan.options.memory))
        return BUDDY_BAD_OPTIONS;
    return place_apart(allocator, &plan, memory_size);
}

#if __STDC_HOSTED__
#define LIBC_ALIGNMENT (UINT32_C(2) << 20) /* by default at most a huge page */

/* All that the caller does not supply comes from one calloc, whose fresh pages cost nothing until
 * used. */
static BuddyStatus create_in_libc(BuddyAllocator **result, Plan *plan, uint64_t memory_size) {
    const bool has_region = plan->options.access == BUDDY_ACCESS_POINTERS;
    if (!has_region) /* the range is the caller's, so it cannot round up */
        plan->block_count = (uint32_t)(memory_size >> plan->shift);
    unsigned char *const given = plan->options.metadata;
    if (plan->block_count == 0 || (given && plan->options.metadata_size < metadata_room(plan)))
        return BUDDY_BUFFER_TOO_SMALL;
    const uint64_t largest_block = (uint64_t)1 << highest_bit(plan->block_count) << plan->shift;
    plan->alignment = (size_t)larger(plan->alignment, (Word)smaller(largest_block, LIBC_ALIGNMENT));
    const size_t front = sizeof(BuddyAllocator) + (given ? 0 : (size_t)metadata_room(plan));
    unsigned char *const allocation =
        calloc(1, front + (has_region ? (size_t)region_room(plan) : 0));
    if (!allocation)
        return BUDDY_NO_MEMORY;
    unsigned char *const rest = allocation + front;
    *result = (void *)allocation;
    make_handle(*result, plan, given ? given : allocation + sizeof(BuddyAllocator),
                has_region ? rest + padding((uintptr_t)rest, plan->alignment) : NULL);
    (*result)->allocation = allocation;
    if (given)
        clear_and_format(*result, plan);
    else
        format(*result, plan->options.start);
    return BUDDY_OK;
}

static BuddyStatus create_anywhere(BuddyAllocator **result, size_t basic_block_size,
                                   uint64_t memory_size, const BuddyOptions *options) {
    if (!options || !options->memory) {
        Plan plan;
        const BuddyStatus status = make_plan(&plan, basic_block_size, memory_size, options);
        return status == BUDDY_OK ? create_in_libc(result, &plan, memory_size) : status;
    }
    BuddyAllocator *const handle = calloc(1, sizeof *handle);
    if (!handle)
        return BUDDY_NO_MEMORY;
    const BuddyStatus status = buddy_init(handle, basic_block_size, memory_size, options);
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
    const BuddyStatus outcome = create_anywhere(&allocator, basic_block_size, memory_size, options);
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
/* cksum of the lines above: 1454650415 */
