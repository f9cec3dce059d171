/* Recovery from given states. tests/deep/kill.c reaches them by cutting real calls off. */
#include "tests/allocator/support.h"

enum { LIVE = 32, FREE = 64, PARKED = 96, TAIL = 128, RESERVED = 160, IN_TRANSIT = 127, RUN = 128 };

static _Alignas(16) unsigned char image[4096];
static BuddyAllocator allocator;

static size_t start(const BuddyOptions *mode) {
    BuddyOptions options = *mode;
    options.memory = image;
    size_t size = buddy_image_size(16, 128, mode);
    CHECK_OK(buddy_init(&allocator, 16, size, &options));
    return size;
}

TEST(recovery_refuses_a_block_that_passes_the_end_of_the_region) {
    BuddyOptions options = {.merge = BUDDY_MERGE_EAGER, .memory = image};
    size_t size = buddy_image_size(16, 96, &options);
    CHECK_OK(buddy_init(&allocator, 16, size, &options));
    CHECK_LAYOUT(&allocator, "F64 F32");
    buddy_destroy(&allocator);
    tags_of(&allocator)[4] = LIVE + 2;
    CHECK_EQUAL(buddy_recover(&allocator, image, size, NULL), BUDDY_DAMAGED_METADATA);
}

TEST(recovery_reads_each_state_that_a_call_passes_through) {
    const struct {
        const BuddyOptions *mode;
        unsigned char tags[8];
        const char *layout; /* NULL if no call writes such tags */
    } cases[] = {
        {EAGER, {0}, "F128"},
        {EAGER, {0, FREE, LIVE + 1, 0, PARKED + 1}, "F32 L32 F64"},
        {EAGER, {LIVE + 2, 0, LIVE + 1, LIVE, RESERVED + 2, 0, RESERVED + 1}, "L64 R64"},
        {EXACT, {LIVE + 2, 0, 0, 0, TAIL + 1, 0, TAIL}, "L112 F16"},
        {EXACT, {LIVE + 2, 0, 0, 0, 0, 0, TAIL}, "L64 F64"},
        {EXACT, {LIVE + 1, 0, LIVE + 1, 0, TAIL}, "L32 L32 F64"},
        {EXACT, {TAIL + 1}, "F128"},
        {PACKED, {IN_TRANSIT, 0, LIVE, 3, 0, IN_TRANSIT, RUN, PARKED}, "F32 L48 F48"},
        {PACKED, {FREE, 0, 0, LIVE + 31}, "R48 L80"},
        {EAGER, {0, 1}, NULL},
        {EAGER, {LIVE + 4}, NULL},
        {EAGER, {LIVE, LIVE + 1}, NULL},
        {EAGER, {RESERVED + 32}, NULL},
        {PACKED, {0, LIVE}, NULL},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        static unsigned char before[sizeof image];
        size_t size = start(cases[i].mode);
        buddy_destroy(&allocator);
        memcpy(tags_of(&allocator), cases[i].tags, 8);
        memcpy(before, image, size);
        CHECK_EQUAL(buddy_recover(&allocator, image, size, NULL),
                    cases[i].layout ? BUDDY_OK : BUDDY_DAMAGED_METADATA);
        if (cases[i].layout) {
            CHECK_LAYOUT(&allocator, cases[i].layout);
            finish(&allocator);
        }
        CHECK(cases[i].layout || memcmp(before, image, size) == 0);
    }
}

TEST_ALL_MODES(an_image_with_a_write_after_free_is_recovered_whole) {
    size_t size = start(mode);
    void *freed = buddy_alloc(&allocator, 32);
    void *kept = memset(buddy_alloc(&allocator, 32), 9, 32);
    CHECK(buddy_free(&allocator, freed) == BUDDY_OK && buddy_set_root(&allocator, 32) == BUDDY_OK);
    buddy_destroy(&allocator);
    memset(freed, 0x41, 32);
    CHECK_EQUAL(buddy_attach(&allocator, image, size, NULL), BUDDY_DAMAGED_LINKS);
    CHECK_EQUAL(buddy_recover(&allocator, image, size - 16, NULL), BUDDY_IMAGE_TRUNCATED);
    CHECK_OK(buddy_recover(&allocator, image, size, NULL));
    CHECK_LAYOUT(&allocator, "F32 L32 F64");
    CHECK(is_filled(kept, 9, 32) && buddy_root(&allocator) == 32 &&
          buddy_stats(&allocator).repairs == 1);
    finish(&allocator);
}

TEST(a_root_that_was_half_written_is_dropped) {
    size_t size = start(EAGER);
    memset(tags_of(&allocator) - 16 /* the root */, 0, 4);
    CHECK_OK(buddy_recover(&allocator, image, size, NULL));
    CHECK_EQUAL(buddy_root(&allocator), BUDDY_NO_OFFSET);
    finish(&allocator);
}
