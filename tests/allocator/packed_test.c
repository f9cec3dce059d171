/* What only packed fit does. The model test covers all that it shares with the other fits. */
#include "tests/allocator/support.h"

TEST_PACKED(a_request_needs_no_power_of_two_block) {
    BuddyAllocator *allocator = create(16, 200 * KIB, mode);
    CHECK(buddy_alloc(allocator, 150 * KIB));
    CHECK_LAYOUT(allocator, "L153600 F51200");
    finish(allocator);

    allocator = create(16, MIB, mode);
    size_t count = 0;
    while (buddy_alloc(allocator, 65 * KIB))
        count++;
    CHECK_EQUAL(count, 15);
    finish(allocator);
}

TEST_PACKED(free_neighbours_serve_a_request_though_they_are_no_buddies) {
    BuddyAllocator *allocator = create(16, 64, mode);
    char *blocks[4];
    for (size_t i = 0; i < 4; i++)
        blocks[i] = buddy_alloc(allocator, 16);
    CHECK_OK(buddy_free(allocator, blocks[1]));
    CHECK_OK(buddy_free(allocator, blocks[2]));
    CHECK(buddy_alloc(allocator, 32) == blocks[1]);
    CHECK_LAYOUT(allocator, "L16 L32 L16");
    finish(allocator);
}

TEST_PACKED(realloc_grows_into_the_run_that_follows) {
    for (size_t first = 16; first <= 4096; first *= 4) {
        BuddyAllocator *allocator = create(16, 64 * KIB, mode);
        char *block = memset(buddy_alloc(allocator, first), 7, first);
        for (size_t size = first + 48; size <= 64 * KIB; size += size / 32 * 16)
            CHECK(buddy_realloc(allocator, block, size) == block &&
                  buddy_usable_size(allocator, block) == size);
        CHECK(buddy_realloc(allocator, block, first) == block && is_filled(block, 7, first));
        CHECK_EQUAL(buddy_stats(allocator).largest_request, 64 * KIB - first);
        finish(allocator);
    }
}

TEST(a_block_grows_into_the_last_basic_block_though_one_of_the_new_size_is_parked) {
    BuddyAllocator *allocator = create(16, 64, PACKED);
    void *parked = buddy_alloc(allocator, 32);
    void *block = buddy_alloc(allocator, 16);
    CHECK_OK(buddy_free(allocator, parked));
    CHECK(buddy_realloc(allocator, block, 32) == block);
    CHECK_LAYOUT(allocator, "P32 L32");
    finish(allocator);
}

TEST(an_aligned_block_leaves_the_parked_ones_of_its_size_alone) {
    BuddyAllocator *allocator = create(16, 64 * KIB, PACKED);
    void *parked = buddy_alloc(allocator, 48);
    CHECK_OK(buddy_free(allocator, parked));
    CHECK(buddy_aligned_alloc(allocator, 256, 48));
    CHECK_EQUAL(buddy_merge(allocator, 0), 1);
    finish(allocator);
}

TEST(eager_merging_has_no_current_run) {
    BuddyAllocator *allocator = create(16, 64 * KIB, PACKED);
    CHECK(buddy_alloc(allocator, 1024));
    allocator->merge = BUDDY_MERGE_EAGER;
    CHECK_EQUAL(buddy_check(allocator), BUDDY_DAMAGED_METADATA);
    allocator->merge = BUDDY_MERGE_DEFERRED;
    finish(allocator);
}

TEST_PACKED(offset_access_gives_no_pointer) {
    BuddyOptions options = *mode;
    options.access = BUDDY_ACCESS_OFFSETS;
    BuddyAllocator *allocator = create(16, 64 * KIB, &options);
    CHECK(!buddy_alloc(allocator, 16) && !buddy_alloc(allocator, 4096));
    CHECK_LAYOUT(allocator, "F65536");
    finish(allocator);
}

/* Leaves free runs of these lengths, the last of them first on its list. */
static BuddyAllocator *with_runs(const BuddyOptions *mode, const size_t *lengths, size_t count) {
    BuddyOptions options = *mode;
    options.start = BUDDY_START_RESERVED;
    BuddyAllocator *allocator = create(16, 64 * KIB, &options);
    for (size_t i = 0; i < count; i++)
        CHECK_OK(buddy_unreserve(allocator, 4096 * i + 16, 16 * lengths[i]));
    return allocator;
}

TEST_PACKED(only_eager_merging_overlooks_a_run_and_only_behind_four_others) {
    const size_t lengths[] = {79, 64, 65, 66, 67};
    for (size_t count = 4; count <= 5; count++) {
        bool overlooks = mode == PACKED_EAGER && count == 5;
        BuddyAllocator *allocator = with_runs(mode, lengths, count);
        CHECK_EQUAL(buddy_stats(allocator).largest_request, 16 * (overlooks ? 67 : 79));
        CHECK_EQUAL(buddy_alloc(allocator, (size_t)16 * 79) == NULL, overlooks);
        finish(allocator);
    }
}

TEST(a_refusal_is_remembered_only_while_it_holds) {
    const size_t lengths[] = {70, 64, 65, 66, 67};
    BuddyAllocator *allocator = with_runs(PACKED, lengths, COUNT(lengths));
    CHECK(!buddy_aligned_alloc(allocator, 32, (size_t)16 * 70) &&
          !buddy_alloc(allocator, (size_t)16 * 71));
    CHECK_OK(buddy_unreserve(allocator, (size_t)16 * 71, 16));
    for (size_t i = 0; i < 4; i++)
        CHECK_OK(buddy_unreserve(allocator, 4096 * (5 + i), (size_t)16 * 64));
    CHECK(buddy_alloc(allocator, (size_t)16 * 71) == (char *)buddy_region(allocator) + 16);
    finish(allocator);
}

TEST_PACKED(a_range_is_reserved_whole_and_given_back_in_parts) {
    BuddyAllocator *allocator = create(16, 256, mode);
    CHECK_OK(buddy_free(allocator, buddy_alloc(allocator, 64)));
    CHECK_OK(buddy_reserve(allocator, 48, 160));
    CHECK_LAYOUT(allocator, "F48 R160 F48");
    CHECK_OK(buddy_unreserve(allocator, 80, 64));
    CHECK_LAYOUT(allocator, "F48 R32 F64 R64 F48");
    finish(allocator);
}

TEST_PACKED(no_pointer_inside_a_long_block_passes_for_its_start) {
    BuddyAllocator *allocator = create(16, 256 * KIB, mode);
    for (size_t length = 2; length < 16000; length += length / 3 + 1) {
        char *pin = buddy_alloc(allocator, 16 * (length % 300));
        char *block = buddy_alloc(allocator, 16 * length);
        for (size_t i = 1; i < length; i++)
            CHECK_EQUAL(buddy_free(allocator, block + 16 * i), BUDDY_INTERIOR_POINTER);
        CHECK_OK(buddy_free(allocator, block));
        for (size_t i = 0; i < length; i++)
            CHECK_EQUAL(buddy_free(allocator, block + 16 * i), BUDDY_ALREADY_FREE);
        CHECK_OK(buddy_free(allocator, pin));
    }
    finish(allocator);
}

TEST(long_blocks_are_cut_like_a_stack) {
    BuddyAllocator *allocator = create(16, 64 * KIB, PACKED);
    char *first = buddy_alloc(allocator, 1024);
    char *second = buddy_alloc(allocator, 512);
    CHECK(buddy_alloc(allocator, 16) == first + 60 * KIB); /* at the far end, out of their way */
    CHECK_OK(buddy_free(allocator, second));
    CHECK(buddy_alloc(allocator, 2048) == second);
    CHECK_LAYOUT(allocator, "L1024 L2048 F58368 L16 F4080");
    finish(allocator);
}

TEST(a_long_block_takes_the_smaller_of_a_listed_run_and_the_current_one) {
    for (size_t listed = 1024; listed <= 4096; listed *= 4) {
        BuddyAllocator *allocator = create(16, 64 * KIB, PACKED);
        char *blocks[4];
        for (size_t i = 0; i < 4; i++)
            blocks[i] = buddy_alloc(allocator, i == 0 ? listed : 2048);
        CHECK(buddy_free(allocator, blocks[0]) == BUDDY_OK &&
              buddy_free(allocator, blocks[2]) == BUDDY_OK);
        CHECK(buddy_alloc(allocator, 1024) == blocks[listed < 2048 ? 0 : 2]);
        finish(allocator);
    }
}

TEST(a_short_block_that_was_aligned_or_resized_is_merged_when_it_is_freed) {
    for (size_t size = 16; size < 512; size += 16) {
        BuddyAllocator *allocator = create(16, size + 16, PACKED);
        for (int way = 0; way < 2; way++) {
            char *block = way ? buddy_aligned_alloc(allocator, 32, size)
                              : buddy_realloc(allocator, buddy_alloc(allocator, size + 16), size);
            CHECK(buddy_usable_size(allocator, block) == size &&
                  buddy_check(allocator) == BUDDY_OK);
            CHECK(buddy_free(allocator, block) == BUDDY_OK && buddy_merge(allocator, 0) == 0);
            buddy_stats(allocator);
        }
        finish(allocator);
    }
}

TEST_PACKED(a_run_is_found_however_far_its_list_is_from_the_requests) {
    for (size_t size = 4 * KIB; size <= 16 * MIB; size *= 2) {
        BuddyAllocator *allocator = create(16, size, mode);
        CHECK(buddy_alloc(allocator, 1000));
        finish(allocator);
    }
}

TEST(a_short_block_takes_any_hole_before_the_current_run) {
    BuddyAllocator *allocator = create(16, 64 * KIB, PACKED);
    CHECK_OK(buddy_reserve(allocator, 0, 16));
    CHECK_OK(buddy_reserve(allocator, 32, 16));
    uint64_t offset;
    for (uint64_t expected = 48; expected <= 48 + 512; expected += 512)
        CHECK(buddy_alloc_offset(allocator, 1, 512, &offset) == BUDDY_OK && offset == expected);
    CHECK(buddy_alloc_offset(allocator, 1, 16, &offset) == BUDDY_OK && offset == 16);
    finish(allocator);
}

TEST(a_search_finds_a_counted_run_behind_any_number_of_others) {
    for (size_t alignment = 16; alignment <= 32; alignment *= 2) {
        const size_t lengths[] = {66, 66, 66, 66, 66};
        BuddyAllocator *allocator = with_runs(PACKED, lengths, COUNT(lengths));
        CHECK(!buddy_aligned_alloc(allocator, alignment, (size_t)16 * 67));
        for (size_t i = 0; i < 40; i++) /* the first two are counted, and only the first will do */
            CHECK_OK(buddy_unreserve(allocator, 20 * KIB + 1088 * i + (i ? 256 : 0),
                                     (size_t)16 * (i == 0 ? 75 : 64 + (i == 1) * 3)));
        CHECK(!buddy_aligned_alloc(allocator, alignment, (size_t)16 * 76));
        CHECK(buddy_aligned_alloc(allocator, alignment, (size_t)16 * 70) ==
              (char *)buddy_region(allocator) + 20 * KIB);
        finish(allocator);
    }
}

/* Makes a list of runs that are 2 KiB apart, the first at the front. Run `first`, and every tenth
 * after it, is long enough for 70 basic blocks. */
static BuddyAllocator *with_long_list(const BuddyOptions *mode, size_t first) {
    BuddyOptions options = *mode;
    options.start = BUDDY_START_RESERVED;
    BuddyAllocator *allocator = create(16, 256 * KIB, &options);
    for (size_t i = 100; i-- > 0;)
        CHECK_OK(buddy_unreserve(allocator, 2 * KIB * i,
                                 (size_t)16 * (i >= first && (i - first) % 10 == 0 ? 70 : 64)));
    return allocator;
}

static size_t run_taken(BuddyAllocator *allocator) {
    uint64_t offset;
    CHECK_OK(buddy_alloc_offset(allocator, 1, (size_t)16 * 70, &offset));
    return (size_t)(offset / (2 * KIB));
}

TEST(a_long_search_goes_as_far_again_and_brings_the_runs_with_room_to_the_front) {
    const size_t taken[][5] = {{32, 42, 82, 72, 62}, {33, 63, 53, 43, 73}, {75, 95, 85}};
    for (size_t row = 0; row < COUNT(taken); row++) {
        BuddyAllocator *allocator = with_long_list(PACKED, taken[row][0]);
        for (size_t i = 0; i < COUNT(taken[row]) && taken[row][i] != 0; i++)
            CHECK_EQUAL(run_taken(allocator), taken[row][i]);
        finish(allocator);
    }
}

#ifndef BUDDY_ANNOTATE
TEST_IN_MODES(a_damaged_link_beyond_the_run_that_a_search_found_is_repaired, PACKED, PACKED) {
    BuddyAllocator *allocator = with_long_list(mode, 40);
    memset((char *)buddy_region(allocator) + 2 * KIB * 45, 0x41, 8);
    CHECK_EQUAL(run_taken(allocator), 40);
    CHECK_EQUAL(buddy_stats(allocator).repairs, 1);
    finish(allocator);
}

TEST_PACKED(a_damaged_link_among_the_probes_is_repaired_and_the_request_served) {
    const size_t lengths[] = {79, 64, 65};
    const uint32_t junk[] = {UINT32_MAX, 7, 257 /* itself */, 513 /* the first */, 1000000};
    for (size_t i = 0; i < 2 * COUNT(junk); i++) {
        BuddyAllocator *allocator = with_runs(mode, lengths, COUNT(lengths));
        char *region = buddy_region(allocator);
        memcpy(region + 4096 + 16, &junk[i / 2], 4);
        CHECK(i % 2 ? buddy_alloc(allocator, (size_t)16 * 79) == region + 16
                    : buddy_stats(allocator).largest_request == (size_t)16 * 79);
        CHECK_EQUAL(buddy_stats(allocator).repairs, 1);
        finish(allocator);
    }
}
#endif
