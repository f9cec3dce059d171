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
#ifndef CORE_LAYOUT_H
#define CORE_LAYOUT_H

#include "modes.h"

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

#endif
