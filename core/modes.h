/* The modes that this build has. The compiler drops the code of the others.
 *
 *     -DBUDDY_FIXED_FIT=BUDDY_FIT_PACKED       or another BuddyFit: only that fit
 *     -DBUDDY_FIXED_MERGE=BUDDY_MERGE_EAGER    or another BuddyMerge: only that merging
 *     -DBUDDY_NO_PACKED_FIT                    all but packed fit
 */
#ifndef CORE_MODES_H
#define CORE_MODES_H

#include "base.h"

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

#endif
