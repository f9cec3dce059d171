/* What a fit must offer, and the one place that picks between the two: power-of-two blocks, which
 * exact fit uses too, and packed ones. The later parts see blocks only through these functions.
 *
 * They pick by a test, since a table of pointers would make every program link both fits.
 */
#ifndef CORE_FIT_H
#define CORE_FIT_H

#include "power_of_two/operations.h"

#include "power_of_two/checking.h"

#include "packed/resizing.h"

#include "packed/checking.h"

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

#endif
