/* What a heap in a file that grows and shrinks needs. examples/growing_file.c uses a real file. */
#include "tests/allocator/support.h"

enum { BASIC = 16, IMAGE_SIZE = 64 * 1024 };

static _Alignas(BASIC) unsigned char image[IMAGE_SIZE];

static BuddyAllocator set_up(const BuddyOptions *mode, BuddyContents contents, int fill) {
    BuddyOptions options = *mode;
    options.memory = memset(image, fill, sizeof image);
    options.start = BUDDY_START_RESERVED;
    options.contents = contents;
    BuddyAllocator heap;
    CHECK_OK(buddy_init(&heap, BASIC, sizeof image, &options));
    return heap;
}

TEST_ALL_MODES(memory_that_is_promised_to_be_zero_gives_the_same_image_and_is_not_cleared) {
    static unsigned char cleared[IMAGE_SIZE];
    set_up(mode, BUDDY_CONTENTS_UNKNOWN, 0);
    memcpy(cleared, image, sizeof image);
    BuddyAllocator heap = set_up(mode, BUDDY_CONTENTS_ZERO, 0);
    CHECK(memcmp(cleared, image, sizeof image) == 0);

    heap = set_up(mode, BUDDY_CONTENTS_ZERO, 7); /* a false promise shows what was written */
    CHECK(is_filled(tags_of(&heap) + 100, 7, 1900));
    heap = set_up(mode, BUDDY_CONTENTS_UNKNOWN, 7);
    CHECK(is_filled(tags_of(&heap) + 100, 0, 1900));
}
