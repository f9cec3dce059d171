/* The peak of the memory in use.
 *
 * What is in use follows from the counts of the lists, but adding those up in every call would be
 * slow. So an allocator that tracks its peak also counts how far below the peak it is.
 */
#ifndef CORE_PEAK_H
#define CORE_PEAK_H

#include "limit.h"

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

#endif
