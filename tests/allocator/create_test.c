#include "tests/allocator/support.h"

TEST(sizes_round_up) {
    const size_t cases[][4] = {{1, 1, 16, 16},         {16, 16, 16, 16},     {17, 33, 32, 64},
                               {100, 1000, 128, 1024}, {128, 129, 128, 256}, {4096, 1, 4096, 4096}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        BuddyAllocator *allocator = buddy_create(cases[i][0], cases[i][1]);
        CHECK_EQUAL(buddy_stats(allocator).basic_block_size, cases[i][2]);
        CHECK_EQUAL(buddy_stats(allocator).region_size, cases[i][3]);
        finish(allocator);
    }
}

TEST(a_region_is_partitioned_into_descending_powers_of_two) {
    BuddyAllocator *allocator = buddy_create(16, 1024 + 256 + 32 + 16);
    CHECK_LAYOUT(allocator, "F1024 F256 F32 F16");
    finish(allocator);
}

TEST_ALL_MODES(every_byte_can_be_handed_out) {
    const size_t sizes[] = {1, 48, 4096, MIB - 64, 5 * MIB + 16};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        BuddyAllocator *allocator = create(16, sizes[i], mode);
        hand_out_every_byte(allocator);
        CHECK(buddy_stats(allocator).used_bytes >= sizes[i]);
        finish(allocator);
    }
}

TEST(bad_sizes_give_null_and_say_why) {
    const BuddyOptions none = {0};
    CHECK(!buddy_create(0, 64) && !buddy_create(64, 0) && !buddy_create(SIZE_MAX, SIZE_MAX));
    CHECK_EQUAL(why_not(0, 64, none), BUDDY_ZERO_SIZE);
    CHECK_EQUAL(why_not(64, 0, none), BUDDY_ZERO_SIZE);
    CHECK_EQUAL(why_not(SIZE_MAX, 64, none), BUDDY_TOO_LARGE);
    CHECK_EQUAL(why_not(BUDDY_MAX_BASIC_BLOCK_SIZE + 1, 64, none), BUDDY_TOO_LARGE);
    CHECK_EQUAL(why_not(16, UINT64_MAX, none), BUDDY_TOO_LARGE);
    CHECK_EQUAL(why_not(16, ((uint64_t)16 << 31) + 1, none), BUDDY_TOO_LARGE);
    CHECK_EQUAL(why_not(4096, (uint64_t)PTRDIFF_MAX + 1, none), BUDDY_TOO_LARGE);
    CHECK_EQUAL(why_not(4096, (uint64_t)PTRDIFF_MAX + 1, (BuddyOptions){.memory = &(char){0}}),
                BUDDY_TOO_LARGE);
    CHECK(buddy_metadata_size(BUDDY_MAX_BASIC_BLOCK_SIZE, 1, NULL) != 0);
    CHECK_EQUAL(buddy_metadata_size(16, (uint64_t)16 << 31, NULL) != 0, sizeof(size_t) == 8);
}

TEST(options_that_are_unknown_or_exclude_each_other_are_refused) {
    static char buffer[4096];
    const BuddyOptions bad[] = {
        {.merge = (BuddyMerge)3},
        {.fit = (BuddyFit)3},
        {.access = (BuddyAccess)2},
        {.start = (BuddyStart)2},
        {.spare = {1}},
        {.spare = {0, 1}},
        {.contents = (BuddyContents)2},
        {.peak = (BuddyPeak)2},
        {.fit = BUDDY_FIT_EXACT, .merge = BUDDY_MERGE_DEFERRED},
        {.access = BUDDY_ACCESS_OFFSETS, .memory = buffer},
        {.access = BUDDY_ACCESS_OFFSETS, .alignment = 64},
    };
    BuddyAllocator allocator;
    for (size_t i = 0; i < COUNT(bad); i++) {
        CHECK_EQUAL(why_not(64, 4096, bad[i]), BUDDY_BAD_OPTIONS);
        CHECK_EQUAL(buddy_init(&allocator, 64, 4096, &bad[i]), BUDDY_BAD_OPTIONS);
    }
    CHECK_EQUAL(buddy_init(&allocator, 64, 4096, NULL), BUDDY_BAD_OPTIONS);
    CHECK_EQUAL(buddy_init(&allocator, 64, 4096, &(BuddyOptions){.access = BUDDY_ACCESS_OFFSETS}),
                BUDDY_BAD_OPTIONS);
    CHECK_EQUAL(why_not(64, 4096, (BuddyOptions){.alignment = 48}), BUDDY_BAD_ALIGNMENT);
    CHECK_EQUAL(why_not(64, 4096, (BuddyOptions){.alignment = 2048 * MIB}), BUDDY_BAD_ALIGNMENT);
    CHECK(buddy_image_size(64, 4096, &(BuddyOptions){.alignment = 1024 * MIB}) > 1024 * MIB);
}

TEST(allocators_live_side_by_side) {
    BuddyAllocator *one = buddy_create(64, 64);
    BuddyAllocator *other = buddy_create(64, 64);
    void *block = buddy_alloc(one, 64);
    CHECK(block && buddy_alloc(other, 64));
    CHECK_EQUAL(buddy_free(other, block), BUDDY_FOREIGN_POINTER);
    finish(other);
    CHECK_OK(buddy_free(one, block));
    finish(one);
}

TEST(each_status_has_a_text_of_its_own) {
    for (int status = 0; status <= BUDDY_MODE_NOT_BUILT + 1; status++)
        for (int other = 0; other < status; other++)
            CHECK(strcmp(buddy_status_text((BuddyStatus)status),
                         buddy_status_text((BuddyStatus)other)) != 0);
    CHECK(strcmp(buddy_status_text((BuddyStatus)(BUDDY_MODE_NOT_BUILT + 1)), "unknown status") ==
          0);
    CHECK(strcmp(buddy_status_text((BuddyStatus)-1), "unknown status") == 0);
}

TEST(the_version_macros_agree) {
    char text[32];
    snprintf(text, sizeof text, "%d.%d.%d", BUDDY_VERSION_NUMBER / 10000,
             BUDDY_VERSION_NUMBER / 100 % 100, BUDDY_VERSION_NUMBER % 100);
    CHECK(strcmp(text, BUDDY_VERSION) == 0);
}

TEST_ALL_MODES(the_rounded_size_is_the_smallest_region_that_serves_a_request) {
    for (size_t size = 0; size < 1200; size += 37) {
        uint64_t rounded = buddy_rounded_size(33, size, mode);
        CHECK(rounded != 0 && rounded % 64 == 0);
        for (uint64_t region = rounded; region + 64 >= rounded && region != 0; region -= 64) {
            BuddyAllocator *allocator = create(33, region, mode);
            CHECK_EQUAL(buddy_alloc(allocator, size) != NULL, region == rounded);
            finish(allocator);
        }
    }
}

TEST(the_rounded_size_is_0_if_no_region_can_serve) {
    const BuddyOptions offsets = {.access = BUDDY_ACCESS_OFFSETS};
    CHECK_EQUAL(buddy_rounded_size(16, 100, NULL), 128);
    CHECK_EQUAL(buddy_rounded_size(0, 100, NULL), 0);
    CHECK_EQUAL(buddy_rounded_size(16, 100, &(BuddyOptions){.spare = {1}}), 0);
    CHECK_EQUAL(buddy_rounded_size(16, UINT64_MAX, NULL), 0);
    CHECK_EQUAL(buddy_rounded_size(MIB, (uint64_t)5 << 30, &offsets), (uint64_t)8 << 30);
    CHECK_EQUAL(buddy_rounded_size(16, ((uint64_t)32 << 30) + 1, &offsets), 0);
    bool is_wide = SIZE_MAX > UINT32_MAX;
    CHECK_EQUAL(buddy_rounded_size(16, (uint64_t)32 << 30, NULL), is_wide ? (uint64_t)32 << 30 : 0);
    CHECK_EQUAL(buddy_rounded_size(KIB, 1025 * MIB, NULL), is_wide ? (uint64_t)2 << 30 : 0);
}
