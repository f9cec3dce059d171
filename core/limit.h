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
#ifndef CORE_LIMIT_H
#define CORE_LIMIT_H

#include "merging.h"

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

#endif
