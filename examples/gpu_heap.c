/* cc -I. examples/gpu_heap.c buddy_allocator.c -o gpu_heap
 *
 * Places resources in 8 GiB of device memory, which the CPU cannot touch, by offset.
 *
 * The metadata takes 9 bytes for each basic block, however few blocks are live: here 1.1 MiB. */
#include "buddy_allocator.h"

#include <inttypes.h>
#include <stdio.h>

int main(void) {
    const BuddyOptions options = {
        .access = BUDDY_ACCESS_OFFSETS, .fit = BUDDY_FIT_PACKED, .merge = BUDDY_MERGE_EAGER};
    BuddyAllocator *const heap = buddy_create_with(64 << 10, (uint64_t)8 << 30, &options, NULL);
    if (!heap)
        return 1;

    uint64_t texture;
    uint64_t target;
    BuddyStatus status = buddy_alloc_offset(heap, 1, (uint64_t)1920 * 1080 * 4, &texture);
    if (status == BUDDY_OK)
        status = buddy_alloc_offset(heap, 4 << 20, (uint64_t)1280 * 720 * 4, &target);
    if (status == BUDDY_OK) {
        printf("texture at %" PRIu64 ", render target at %" PRIu64 "\n", texture, target);
        buddy_free_offset(heap, texture);
        buddy_free_offset(heap, target);
    }
    buddy_destroy(heap);
    return status != BUDDY_OK;
}
