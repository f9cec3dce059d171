/* Free lists, and stacks of parked blocks.
 *
 * They are only a quick way to find a block. Their links lie in the free blocks themselves, where a
 * faulty program can overwrite them. So a link is believed only if its target's tag agrees, and if
 * it does not, the lists are rebuilt from the tags.
 */
#ifndef CORE_LISTS_H
#define CORE_LISTS_H

#include "state.h"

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

#endif
