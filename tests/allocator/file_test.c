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

#ifndef BUDDY_ANNOTATE /* which forbids the copying of free memory */
/* Opens a copy of the first `length` bytes, which ends where AddressSanitizer would notice. */
static BuddyStatus open_copy(size_t length, bool recovers) {
    unsigned char *copy = malloc(length);
    CHECK(copy);
    memcpy(copy, image, length);
    BuddyAllocator heap;
    BuddyStatus status = (recovers ? buddy_recover : buddy_attach)(&heap, copy, length, NULL);
    CHECK(status == BUDDY_OK ? buddy_check(&heap) == BUDDY_OK : memcmp(copy, image, length) == 0);
    free(copy);
    return status;
}

TEST_ALL_MODES(an_image_may_lack_its_end_if_and_only_if_that_is_reserved) {
    for (size_t usable = 0; usable < 40 * KIB; usable = 3 * usable + BASIC) {
        for (int use = 0; use < 3; use++) { /* the last basic block is free, live or freed */
            BuddyAllocator heap = set_up(mode, BUDDY_CONTENTS_ZERO, 0);
            size_t front = (size_t)((unsigned char *)buddy_region(&heap) - image);
            CHECK(usable == 0 || buddy_unreserve(&heap, 0, usable) == BUDDY_OK);
            CHECK(usable == 0 || use < 1 || buddy_alloc_at(&heap, usable - BASIC, 1) == BUDDY_OK);
            CHECK(usable == 0 || use < 2 || buddy_free_offset(&heap, usable - BASIC) == BUDDY_OK);
            for (int recovers = 0; recovers < 2; recovers++) {
                CHECK_OK(open_copy(front + usable, recovers));
                CHECK_OK(open_copy(front + usable + 1000, recovers));
                CHECK_EQUAL(open_copy(front + usable - 1, recovers), BUDDY_IMAGE_TRUNCATED);
            }
        }
    }
}

TEST_ALL_MODES(an_image_may_not_lack_usable_memory_beyond_a_reserved_range) {
    BuddyAllocator heap = set_up(mode, BUDDY_CONTENTS_ZERO, 0);
    size_t front = (size_t)((unsigned char *)buddy_region(&heap) - image);
    size_t size = (size_t)buddy_stats(&heap).region_size;
    CHECK_OK(buddy_unreserve(&heap, size - BASIC, BASIC));
    CHECK_EQUAL(open_copy(front + 4096, false), BUDDY_IMAGE_TRUNCATED);
    CHECK_EQUAL(open_copy(front + size - 1, true), BUDDY_IMAGE_TRUNCATED);
    CHECK_OK(open_copy(front + size, false));
}

/* The call had taken the tag off the first reserved block, and had not yet freed the range. */
TEST_ALL_MODES(growing_that_was_cut_off_is_recovered_only_if_the_file_has_the_new_part) {
    BuddyAllocator heap = set_up(mode, BUDDY_CONTENTS_ZERO, 0);
    size_t front = (size_t)((unsigned char *)buddy_region(&heap) - image);
    CHECK_OK(buddy_unreserve(&heap, 0, 8 * KIB));
    CHECK_OK(buddy_reserve(&heap, 4 * KIB, 4 * KIB));
    tags_of(&heap)[4 * KIB / BASIC] = mode->fit == BUDDY_FIT_PACKED ? 127 : 0;
    CHECK_EQUAL(open_copy(front + 8 * KIB, false), BUDDY_DAMAGED_METADATA);
    CHECK_OK(open_copy(front + 8 * KIB, true));
    CHECK_EQUAL(open_copy(front + 4 * KIB, true), BUDDY_IMAGE_TRUNCATED);
    CHECK_EQUAL(open_copy(front + 6 * KIB, true), BUDDY_IMAGE_TRUNCATED);
}

TEST_PACKED(a_short_image_with_no_tag_at_all_is_refused) {
    BuddyAllocator heap = set_up(mode, BUDDY_CONTENTS_ZERO, 0);
    tags_of(&heap)[0] = 0;
    CHECK_EQUAL(open_copy(sizeof image / 2, true), BUDDY_IMAGE_TRUNCATED);
}
#endif
