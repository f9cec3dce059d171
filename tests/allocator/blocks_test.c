#include "tests/allocator/support.h"

TEST_BOTH_MERGES(a_request_splits_the_smallest_block_that_holds_it) {
    BuddyAllocator *allocator = create(16, 256 + 64, mode);
    CHECK(buddy_alloc(allocator, 16));
    CHECK_LAYOUT(allocator, "F256 L16 F16 F32");
    CHECK(buddy_alloc(allocator, 33));
    CHECK_LAYOUT(allocator, "L64 F64 F128 L16 F16 F32");
    finish(allocator);
}

TEST(eager_merging_merges_at_once) {
    BuddyAllocator *allocator = create(16, 128, EAGER);
    CHECK_OK(buddy_free(allocator, buddy_alloc(allocator, 16)));
    CHECK_LAYOUT(allocator, "F128");
    finish(allocator);
}

TEST(by_default_a_freed_block_is_parked_until_a_request_needs_it) {
    BuddyAllocator *allocator = buddy_create(16, 128);
    void *block = buddy_alloc(allocator, 16);
    CHECK_OK(buddy_free(allocator, block));
    CHECK(buddy_alloc(allocator, 9) == block);
    CHECK_OK(buddy_free(allocator, block));
    CHECK(buddy_aligned_alloc(allocator, 16, 9) == block);
    CHECK_OK(buddy_free(allocator, block));
    CHECK_OK(buddy_free(allocator, buddy_alloc(allocator, 64)));
    CHECK_LAYOUT(allocator, "P16 F16 F32 P64");
    CHECK(buddy_alloc(allocator, 128) == block);
    finish(allocator);
}

TEST_BOTH_MERGES(deferral_can_place_a_block_where_it_causes_a_refusal) {
    BuddyAllocator *allocator = create(16, 64, mode);
    void *a = buddy_alloc(allocator, 16);
    CHECK(buddy_alloc(allocator, 16));
    void *c = buddy_alloc(allocator, 16);
    CHECK_OK(buddy_free(allocator, a));
    CHECK_OK(buddy_free(allocator, c));
    CHECK(buddy_alloc(allocator, 16) == (mode == DEFERRED ? c : a));
    CHECK_EQUAL(buddy_alloc(allocator, 32) == NULL, mode == DEFERRED);
    finish(allocator);
}

TEST(exact_fit_gives_back_the_tail_and_frees_by_pointer_alone) {
    BuddyAllocator *allocator = create(16, 256, EXACT);
    char *block = buddy_alloc(allocator, 11 * 16 - 15);
    CHECK_LAYOUT(allocator, "L176 F16 F64");
    CHECK_EQUAL(buddy_usable_size(allocator, block), 176);
    CHECK_EQUAL(buddy_free(allocator, block + 128), BUDDY_INTERIOR_POINTER);
    CHECK_OK(buddy_free(allocator, block));
    CHECK_LAYOUT(allocator, "F256");
    finish(allocator);
}

TEST_BOTH_MERGES(a_block_has_no_header_and_is_aligned_to_its_size_up_to_2_mib) {
    BuddyAllocator *allocator = create(16, 16 * MIB, mode);
    for (size_t size = 16; size <= 8 * MIB; size *= 2) {
        void *block = buddy_alloc(allocator, size);
        CHECK_EQUAL(buddy_usable_size(allocator, block), size);
        CHECK_EQUAL((uintptr_t)block % (size < 2 * MIB ? size : 2 * MIB), 0);
    }
    finish(allocator);
}

TEST_ALL_MODES(aligned_requests_go_up_to_the_regions_own_alignment) {
    Heard heard = {0};
    BuddyOptions options = listening(mode, &heard);
    BuddyAllocator *allocator = create(16, 16 * MIB, &options);
    CHECK_EQUAL(buddy_stats(allocator).alignment, 2 * MIB);
    for (size_t alignment = 1; alignment <= 2 * MIB; alignment *= 2) {
        void *block = buddy_aligned_alloc(allocator, alignment, 10);
        CHECK(block && (uintptr_t)block % alignment == 0);
    }
    const size_t bad[] = {0, 3, 48, 4 * MIB, SIZE_MAX, SIZE_MAX / 2 + 1};
    for (size_t i = 0; i < COUNT(bad); i++)
        CHECK(!buddy_aligned_alloc(allocator, bad[i], 10) &&
              heard.last.status == BUDDY_BAD_ALIGNMENT);
    CHECK(heard.count == COUNT(bad) && heard.last.size == 10 &&
          buddy_stats(allocator).refusals == 0);
    finish(allocator);

    options.alignment = 8 * MIB;
    allocator = create(16, 8 * MIB, &options);
    void *block = buddy_aligned_alloc(allocator, 8 * MIB, 1);
    CHECK(block && (uintptr_t)block % (8 * MIB) == 0);
    finish(allocator);

    allocator = create(16, 1000, mode);
    CHECK_EQUAL(buddy_stats(allocator).alignment, 512);
    finish(allocator);
}

TEST_ALL_MODES(a_size_of_zero_gets_the_smallest_block) {
    BuddyAllocator *allocator = create(32, 1024, mode);
    void *blocks[] = {buddy_alloc(allocator, 0),
                      buddy_calloc(allocator, 0, SIZE_MAX),
                      buddy_calloc(allocator, SIZE_MAX, 0),
                      buddy_aligned_alloc(allocator, 1, 0),
                      buddy_realloc(allocator, NULL, 0),
                      buddy_realloc(allocator, buddy_alloc(allocator, 200), 0)};
    for (size_t i = 0; i < COUNT(blocks); i++)
        CHECK_EQUAL(buddy_usable_size(allocator, blocks[i]), 32);
    finish(allocator);
}

TEST_ALL_MODES(no_size_wraps) {
    BuddyAllocator *allocator = create(16, 1024, mode);
    void *block = buddy_alloc(allocator, 16);
    uint64_t offset;
    for (size_t bit = 2048; bit != 0; bit *= 2) {
        const size_t sizes[] = {bit - 1, bit, bit + 1, 0 - bit, SIZE_MAX};
        for (size_t i = 0; i < COUNT(sizes); i++) {
            CHECK(!buddy_alloc(allocator, sizes[i]) &&
                  !buddy_aligned_alloc(allocator, 64, sizes[i]));
            CHECK(!buddy_realloc(allocator, block, sizes[i]) &&
                  !buddy_calloc(allocator, 1, sizes[i]));
        }
        CHECK(!buddy_calloc(allocator, bit, SIZE_MAX / bit + 1));
        CHECK(!buddy_calloc(allocator, SIZE_MAX / bit + 2, bit));
    }
    CHECK(!buddy_calloc(allocator, SIZE_MAX / 3 + 1, 3) &&
          !buddy_calloc(allocator, SIZE_MAX, SIZE_MAX));
    CHECK_EQUAL(buddy_alloc_offset(allocator, 1, UINT64_MAX, &offset), BUDDY_REFUSED);
    CHECK_EQUAL(buddy_alloc_offset(allocator, (uint64_t)1 << 63, 1, &offset), BUDDY_REFUSED);
    CHECK_EQUAL(buddy_stats(allocator).used_bytes, 16);
    finish(allocator);
}

TEST(a_large_product_that_does_not_wrap_is_taken_as_it_is) {
    Heard heard = {0};
    BuddyOptions options = listening(DEFERRED, &heard);
    BuddyAllocator *allocator = create(16, MIB, &options);
    CHECK(buddy_calloc(allocator, KIB, KIB));
    CHECK(!buddy_calloc(allocator, 2, SIZE_MAX / 4) && heard.last.size == SIZE_MAX / 4 * 2);
    CHECK(!buddy_calloc(allocator, 4, SIZE_MAX / 8) && heard.last.size == SIZE_MAX / 8 * 4);
    finish(allocator);
}

TEST_ALL_MODES(calloc_zeroes_used_memory) {
    BuddyAllocator *allocator = create(16, 256, mode);
    CHECK_OK(buddy_free(allocator, memset(buddy_alloc(allocator, 256), 0xFF, 256)));
    CHECK(is_filled(buddy_calloc(allocator, 25, 10), 0, 250));
    finish(allocator);
}

TEST_BUDDY_FITS(realloc_shrinks_in_place_and_grows_into_free_buddies) {
    BuddyAllocator *allocator = create(16, 256, mode);
    char *block = memset(buddy_alloc(allocator, 256), 7, 256);
    CHECK(buddy_realloc(allocator, block, 32) == block);
    CHECK_LAYOUT(allocator, "L32 F32 F64 F128");
    CHECK(buddy_realloc(allocator, block, 128) == block && is_filled(block, 7, 32));
    CHECK_LAYOUT(allocator, "L128 F128");
    finish(allocator);
}

TEST_ALL_MODES(realloc_in_a_full_region_moves_down_into_freed_buddies) {
    BuddyAllocator *allocator = create(16, 256, mode);
    char *blocks[4];
    for (int i = 0; i < 4; i++)
        blocks[i] = memset(buddy_alloc(allocator, 64), i, 64);
    for (int i = 0; i < 4; i++)
        CHECK_OK(buddy_free(allocator, i == 2 ? NULL : blocks[i]));
    CHECK(buddy_realloc(allocator, blocks[2], 256) == blocks[0] && is_filled(blocks[0], 2, 64));
    CHECK_EQUAL(buddy_stats(allocator).refusals, 0);
    finish(allocator);
}

TEST_ALL_MODES(realloc_moves_past_a_live_buddy_or_else_changes_nothing) {
    BuddyAllocator *allocator = create(16, 256, mode);
    char *block = memset(buddy_alloc(allocator, 64), 1, 64);
    char *buddy = memset(buddy_alloc(allocator, 64), 2, 64);
    CHECK(!buddy_realloc(allocator, block, 129));
    CHECK_LAYOUT(allocator, "L64 L64 F128");
    CHECK(buddy_realloc(allocator, block, 128) == block + 128);
    CHECK(is_filled(block + 128, 1, 64) && is_filled(buddy, 2, 64));
    CHECK_EQUAL(buddy_free(allocator, block), BUDDY_ALREADY_FREE);
    finish(allocator);
}

TEST_ALL_MODES(aligned_realloc_keeps_or_gives_an_alignment) {
    Heard heard = {0};
    BuddyOptions options = listening(mode, &heard);
    BuddyAllocator *allocator = create(16, 4096, &options);
    CHECK(buddy_alloc(allocator, 16));
    char *block = memset(buddy_alloc(allocator, 16), 5, 16);
    CHECK(!buddy_aligned_realloc(allocator, block, 48, 16) &&
          heard.last.status == BUDDY_BAD_ALIGNMENT);
    CHECK(!buddy_aligned_realloc(allocator, block + 1, 16, 16) &&
          heard.last.status == BUDDY_INTERIOR_POINTER);
    for (size_t size = 8; size <= 1024; size *= 2) {
        block = buddy_aligned_realloc(allocator, block, 256, size);
        CHECK(block && (uintptr_t)block % 256 == 0 && is_filled(block, 5, 8) &&
              buddy_alloc(allocator, 16));
    }
    block = buddy_aligned_realloc(allocator, NULL, 128, 1);
    CHECK(block && (uintptr_t)block % 128 == 0);
    finish(allocator);
}

TEST_ALL_MODES(the_walk_in_the_header_meets_every_block_though_it_frees_them) {
    BuddyAllocator *allocator = create(16, 128, mode);
    while (buddy_alloc(allocator, 16))
        continue;
    CHECK_OK(buddy_free_offset(allocator, 16));
    BuddyBlock block;
    for (uint64_t at = 0; buddy_block_at(allocator, at, &block) == BUDDY_OK;
         at = block.offset + block.size)
        if (block.state == BUDDY_BLOCK_LIVE)
            CHECK_OK(buddy_free_offset(allocator, block.offset));
    CHECK_EQUAL(buddy_usage(allocator).free_bytes, 128);
    finish(allocator);
}

TEST_ALL_MODES(a_reset_keeps_the_peak_the_reserved_ranges_and_a_root_in_one) {
    BuddyOptions options = *mode;
    options.peak = BUDDY_PEAK_TRACKED;
    BuddyAllocator *allocator = create(16, 256, &options);
    CHECK_OK(buddy_reserve(allocator, 128, 128));
    for (uint64_t root = 127; root <= 128; root++) {
        CHECK(buddy_alloc(allocator, 64) && buddy_set_root(allocator, root) == BUDDY_OK);
        buddy_reset(allocator);
        CHECK_LAYOUT(allocator, "F128 R128");
        CHECK_EQUAL(buddy_root(allocator), root == 128 ? root : BUDDY_NO_OFFSET);
        CHECK_EQUAL(buddy_usage(allocator).peak_used_bytes, 64);
    }
    finish(allocator);
}

TEST_ALL_MODES(each_kind_of_wrong_pointer_has_its_status_and_changes_nothing) {
    Heard heard = {0};
    BuddyOptions options = listening(mode, &heard);
    BuddyAllocator *allocator = create(16, 256, &options);
    char *live = buddy_alloc(allocator, 64);
    char *first = buddy_alloc(allocator, 16);
    char *second = buddy_alloc(allocator, 16);
    CHECK_OK(buddy_reserve(allocator, 192, 64));
    CHECK_OK(buddy_free(allocator, first));
    CHECK_OK(buddy_free(allocator, second));
    char before[100];
    snprintf(before, sizeof before, "%.99s", layout(allocator));
    const struct {
        char *pointer;
        BuddyStatus status;
    } cases[] = {{first, BUDDY_ALREADY_FREE},         {second, BUDDY_ALREADY_FREE},
                 {live + 1, BUDDY_INTERIOR_POINTER},  {live + 16, BUDDY_INTERIOR_POINTER},
                 {live + 63, BUDDY_INTERIOR_POINTER}, {live - 16, BUDDY_FOREIGN_POINTER},
                 {live + 192, BUDDY_FOREIGN_POINTER}, {live + 256, BUDDY_FOREIGN_POINTER},
                 {before, BUDDY_FOREIGN_POINTER}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        CHECK_EQUAL(buddy_free(allocator, cases[i].pointer), cases[i].status);
        CHECK(heard.last.status == cases[i].status && heard.last.pointer == cases[i].pointer &&
              heard.last.size == 0);
        CHECK_EQUAL(heard.last.offset, (uintptr_t)cases[i].pointer - (uintptr_t)live);
        CHECK(!buddy_realloc(allocator, cases[i].pointer, 16) &&
              heard.last.status == cases[i].status);
        CHECK_EQUAL(buddy_usable_size(allocator, cases[i].pointer), 0);
        CHECK_LAYOUT(allocator, before);
    }
    CHECK_OK(buddy_free(allocator, NULL));
    CHECK_EQUAL(buddy_usable_size(allocator, NULL), 0);
    CHECK_EQUAL(heard.count, 2 * COUNT(cases));
    finish(allocator);
}

TEST_ALL_MODES(statistics_tell_a_full_region_from_a_fragmented_one) {
    Heard heard = {0};
    BuddyOptions options = listening(mode, &heard);
    BuddyAllocator *allocator = create(16, 256, &options);
    void *blocks[16];
    for (size_t i = 0; i < 16; i++)
        blocks[i] = buddy_alloc(allocator, 16);
    CHECK(!buddy_alloc(allocator, 30));
    BuddyStats full = buddy_stats(allocator);
    CHECK(full.used_bytes == 256 && full.free_bytes == 0 && full.largest_request == 0 &&
          full.refusals == 1);
    for (size_t i = 0; i < 16; i += 2)
        CHECK_OK(buddy_free(allocator, blocks[i]));
    CHECK(!buddy_alloc(allocator, 30));
    BuddyStats fragmented = buddy_stats(allocator);
    CHECK(fragmented.free_bytes == 128 && fragmented.largest_request == 16 &&
          fragmented.refusals == 2);
    CHECK(heard.count == 2 && heard.last.status == BUDDY_REFUSED && heard.last.size == 30);
    CHECK(heard.last.offset == BUDDY_NO_OFFSET && !heard.last.pointer);
    finish(allocator);
}

TEST(parked_blocks_merge_whether_they_are_rare_or_common) {
    for (size_t freed = 2; freed <= 1024; freed *= 2) {
        BuddyAllocator *allocator = create(16, 16 * KIB, DEFERRED);
        char *region = buddy_region(allocator);
        while (buddy_alloc(allocator, 16))
            continue;
        for (size_t i = 1024 - freed; i < 1024; i++)
            CHECK_OK(buddy_free(allocator, region + 16 * i));
        CHECK(buddy_alloc(allocator, 16 * freed) == region + 16 * (1024 - freed));
        finish(allocator);
    }
}

#ifndef BUDDY_ANNOTATE
/* A sweep reads no parked block, so a link that is cut shows which way the merging went. */
TEST(a_sweep_needs_17_parked_blocks_and_reads_fewer_than_16_tags_for_each) {
    for (size_t run = 0; run < 800; run++) {
        size_t live = 200 + run / 8;
        size_t count = 16 + run / 4 % 2;
        BuddyAllocator *allocator = create(16, 16 * KIB << run % 4, DEFERRED);
        void *parked[17];
        for (size_t i = 0; i < count; i++)
            parked[i] = buddy_alloc(allocator, i == 0 ? 16 : 64);
        for (size_t i = 0; i < live; i++)
            CHECK(buddy_alloc(allocator, 16));
        for (size_t i = 0; i < count; i++) {
            CHECK_OK(buddy_free(allocator, parked[i]));
            memset(parked[i], 0xFF, 16);
        }
        size_t blocks = 0;
        BuddyBlock block;
        for (uint64_t at = 0; buddy_block_at(allocator, at, &block) == BUDDY_OK; at += block.size)
            blocks++;
        CHECK_EQUAL(buddy_stats(allocator).repairs == 0, count > 16 && blocks < 16 * count);
        buddy_destroy(allocator);
    }
}
#endif
