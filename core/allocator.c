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

#include "power_of_two/split_and_merge.h"

#include "fit.h"

#include "entry_points.h"

#include "create.h"
