/* buddy_resize. The model test compares its answers with what is free, in every mode. */
#include "tests/allocator/support.h"

TEST_BUDDY_FITS(resizing_does_not_move_a_block_down_into_its_free_buddy) {
    Heard heard = {0};
    BuddyOptions options = listening(mode, &heard);
    BuddyAllocator *heap = create(16, 256, &options);
    CHECK_OK(buddy_alloc_at(heap, 64, 64));
    char *block = (char *)buddy_region(heap) + 64;
    CHECK_EQUAL(buddy_resize(heap, block, 65), BUDDY_REFUSED);
    CHECK_EQUAL(buddy_resize(heap, block, SIZE_MAX), BUDDY_REFUSED);
    CHECK_LAYOUT(heap, "F64 L64 F128");
    CHECK(heard.count == 0 && buddy_usage(heap).refusals == 0);
    CHECK(buddy_realloc(heap, block, 65) == buddy_region(heap));
    finish(heap);
}

TEST_DEFERRED(a_parked_neighbour_is_no_obstacle_but_a_live_one_leaves_the_parked_blocks_alone) {
    BuddyAllocator *heap = create(16, 64, mode);
    char *blocks[4];
    for (size_t i = 0; i < COUNT(blocks); i++)
        CHECK((blocks[i] = buddy_alloc(heap, 16)) == (char *)buddy_region(heap) + 16 * i);
    CHECK_OK(buddy_free(heap, blocks[1]));
    CHECK_EQUAL(buddy_resize(heap, blocks[0], 48), BUDDY_REFUSED);
    CHECK_LAYOUT(heap, "L16 P16 L16 L16");
    CHECK_OK(buddy_resize(heap, blocks[0], 32));
    CHECK_LAYOUT(heap, "L32 L16 L16");
    CHECK_OK(buddy_resize(heap, blocks[0], 0));
    CHECK_LAYOUT(heap, "L16 F16 L16 L16");
    finish(heap);
}

TEST_ALL_MODES(resizing_a_wrong_pointer_is_reported_with_the_size) {
    Heard heard = {0};
    BuddyOptions options = listening(mode, &heard);
    BuddyAllocator *heap = create(16, 256, &options);
    CHECK_EQUAL(buddy_resize(heap, NULL, 1), BUDDY_FOREIGN_POINTER);
    CHECK_EQUAL(buddy_resize(heap, buddy_region(heap), 99), BUDDY_ALREADY_FREE);
    CHECK(heard.count == 2 && heard.last.size == 99 && heard.last.pointer == buddy_region(heap));
    finish(heap);
}

/* In an image, the byte after the last tag is the program's own, and could pass for a free block.
 */
TEST_BOTH_MERGES(a_block_does_not_grow_if_its_rounded_size_would_pass_the_regions_end) {
    static _Alignas(16) unsigned char image[4096];
    BuddyOptions options = *mode;
    options.memory = image;
    BuddyAllocator heap;
    CHECK_OK(buddy_init(&heap, 16, buddy_image_size(16, 1024 + 512 + 256, mode), &options));
    char *first = buddy_alloc(&heap, 1024);
    char *second = buddy_alloc(&heap, 512);
    CHECK(first == buddy_region(&heap) && second == first + 1024);
    memset(first, 64 + 4 /* the tag of a free block of order 4 */, 1024);
    CHECK_EQUAL(buddy_resize(&heap, second, 513), BUDDY_REFUSED);
    CHECK_LAYOUT(&heap, "L1024 L512 F256");
    finish(&heap);
}
