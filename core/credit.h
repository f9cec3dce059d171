/* A handle's credit: how much free memory it may take before it looks at the limit on parked memory
 * again. limit.h explains that, and renews the credit. */
#ifndef CORE_CREDIT_H
#define CORE_CREDIT_H

#include "base.h"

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

#endif
