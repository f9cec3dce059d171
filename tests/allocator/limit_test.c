/* The limit on parked memory. model.c checks it after every call too, in small regions. */
#include "tests/allocator/support.h"

enum { ALLOWANCE = 2048 * 16, MOST_OBJECTS = 1 << 15 };

static void *objects[MOST_OBJECTS];

static uint64_t live_and_parked(const BuddyAllocator *heap) {
    uint64_t sum = 0;
    BuddyBlock block;
    for (uint64_t at = 0; buddy_block_at(heap, at, &block) == BUDDY_OK; at += block.size)
        sum +=
            block.state == BUDDY_BLOCK_LIVE || block.state == BUDDY_BLOCK_PARKED ? block.size : 0;
    return sum;
}

static void allocate_all(BuddyAllocator *heap, size_t count, size_t size) {
    for (size_t i = 0; i < count; i++)
        CHECK((objects[i] = buddy_alloc(heap, size)));
}

static void park(BuddyAllocator *heap, size_t count, size_t size) {
    allocate_all(heap, count, size);
    for (size_t i = 0; i < count; i++)
        CHECK_OK(buddy_free(heap, objects[i]));
}

TEST_DEFERRED(phases_of_different_sizes_stay_within_a_quarter_more_than_one_needs) {
    const size_t phase = 512 * KIB;
    BuddyAllocator *heap = create(16, 8 * MIB, mode);
    for (size_t size = 256; size >= 16; size /= 2) {
        park(heap, phase / size, size);
        CHECK(live_and_parked(heap) >= phase);
        CHECK(live_and_parked(heap) <= phase + phase / 4 + ALLOWANCE);
    }
    finish(heap);
}

TEST_DEFERRED(the_limit_holds_after_each_call_while_most_blocks_stay_live) {
    const size_t peak = MIB;
    BuddyAllocator *heap = create(16, 8 * MIB, mode);
    allocate_all(heap, 1, peak - 320 * KIB);
    CHECK_OK(buddy_free(heap, objects[0]));
    allocate_all(heap, peak / 256, 256);
    for (size_t i = 0; i < 320 * KIB / 256; i++)
        CHECK_OK(buddy_free(heap, objects[i]));
    for (size_t i = 0; i < 320 * KIB / 128; i++) {
        CHECK(buddy_alloc(heap, 128));
        CHECK(live_and_parked(heap) <= peak + peak / 4 + ALLOWANCE);
    }
    finish(heap);
}

TEST(packed_fit_merges_before_the_limit_if_more_is_parked_than_live) {
    BuddyAllocator *heap = create(16, 8 * MIB, PACKED);
    park(heap, MIB / 256, 256);
    allocate_all(heap, 150 * KIB / 128, 128);
    CHECK(buddy_merge(heap, 0) <= MIB / 256 - 1024);
    finish(heap);
}

TEST(a_block_at_a_given_offset_counts_towards_the_limit) {
    BuddyAllocator *heap = create(16, 8 * MIB, DEFERRED);
    park(heap, 1, MIB);
    CHECK(buddy_alloc(heap, 16)); /* this merges that block, and earns credit for another */
    CHECK(buddy_alloc_at(heap, 4 * MIB, MIB) == BUDDY_OK &&
          buddy_free_offset(heap, 4 * MIB) == BUDDY_OK);
    park(heap, MIB / 256, 256);
    CHECK(live_and_parked(heap) <= MIB + MIB / 4 + ALLOWANCE + 32);
    finish(heap);
}

TEST_DEFERRED(the_survivors_of_many_phases_leave_room_for_a_buffer) {
    BuddyAllocator *heap = create(16, MIB, mode);
    for (size_t size = 16; size < 512; size = mode == PACKED ? size + 16 : 2 * size) {
        allocate_all(heap, 256 * KIB / size, size);
        for (size_t i = 0; i < 256 * KIB / size; i++)
            if (i % 100 != 0)
                CHECK_OK(buddy_free(heap, objects[i]));
        void *buffer = buddy_alloc(heap, 128 * KIB);
        CHECK(buffer && buddy_free(heap, buffer) == BUDDY_OK);
    }
    finish(heap);
}

TEST_DEFERRED(a_program_that_has_settled_merges_nothing) {
    BuddyAllocator *heap = create(16, 8 * MIB, mode);
    for (int round = 0; round < 20; round++) {
        park(heap, 5000, 64);
        CHECK_EQUAL(buddy_merge(heap, 0), 5000);
    }
    finish(heap);
}

TEST_DEFERRED(small_requests_merge_the_parked_blocks_in_batches_of_1024_and_the_longest_first) {
    BuddyAllocator *heap = create(16, 8 * MIB, mode);
    char *shortest = buddy_alloc(heap, 16);
    park(heap, 10 * KIB, 32);
    CHECK_OK(buddy_free(heap, shortest));
    for (size_t batches = 0; batches < 4;) {
        size_t parked = buddy_merge(heap, 0);
        CHECK(buddy_alloc(heap, 128));
        size_t merged = parked - buddy_merge(heap, 0);
        CHECK(merged == 0 || merged == 1024);
        batches += merged != 0;
    }
    BuddyBlock block;
    CHECK_OK(buddy_block_at(heap, (uint64_t)(shortest - (char *)buddy_region(heap)), &block));
    CHECK(block.state == BUDDY_BLOCK_PARKED && block.size == 16);
    finish(heap);
}

TEST_DEFERRED(a_large_request_merges_as_much_as_it_takes) {
    BuddyAllocator *heap = create(16, 8 * MIB, mode);
    park(heap, MOST_OBJECTS, 16);
    CHECK(buddy_alloc(heap, 256 * KIB));
    CHECK_EQUAL(buddy_merge(heap, 0), MOST_OBJECTS - 256 * KIB / 16);
    finish(heap);
}

TEST_DEFERRED(a_block_that_grows_in_place_counts_towards_the_limit) {
    BuddyAllocator *heap = create(16, 8 * MIB, mode);
    park(heap, 4096, 256);
    char *block = buddy_alloc(heap, 16);
    for (size_t size = 32; size <= MIB; size *= 2) {
        CHECK((block = buddy_realloc(heap, block, size)));
        CHECK(live_and_parked(heap) <= 2 * MIB - MIB / 8 + ALLOWANCE);
    }
    finish(heap);
}

TEST_DEFERRED(after_a_reset_the_limit_follows_the_new_peak) {
    BuddyAllocator *heap = create(16, 8 * MIB, mode);
    park(heap, 2 * MIB / 256, 256);
    buddy_reset(heap);
    for (size_t size = 256; size >= 16; size /= 2)
        park(heap, 64 * KIB / size, size);
    CHECK(live_and_parked(heap) <= 80 * KIB + ALLOWANCE);
    finish(heap);
}

/* Each handle has a credit of its own, and a new one has none. */
TEST_DEFERRED(two_handles_on_one_image_stay_within_twice_the_limit) {
    static _Alignas(16) unsigned char image[2 * MIB];
    const size_t phase = 128 * KIB;
    BuddyOptions options = *mode;
    options.memory = image;
    BuddyAllocator handles[2];
    CHECK_OK(buddy_init(&handles[0], 16, sizeof image, &options));
    CHECK_OK(buddy_attach(&handles[1], image, sizeof image, NULL));
    for (size_t size = 256, turn = 0; size >= 16; size /= 2, turn++) {
        park(&handles[turn % 2], phase / size, size);
        CHECK(live_and_parked(&handles[0]) <= 2 * (phase + phase / 4 + ALLOWANCE));
    }
    finish(&handles[1]);
}
