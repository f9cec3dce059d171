/* Images with packed fit or a peak. These tests go by docs/image-format.md. */
#include "tests/allocator/support.h"

enum { SIZE = 12000, STATE_SIZE = 544, PEAK_SIZE = 144, RUNS_SIZE = 1072 };

static _Alignas(4096) unsigned char image[SIZE];
static _Alignas(4096) unsigned char copy[SIZE];
static BuddyAllocator allocator;

/* The fixtures were made by this, with deferred merging. */
static void make_image(const BuddyOptions *mode) {
    BuddyOptions options = *mode;
    options.peak = BUDDY_PEAK_TRACKED;
    options.memory = memset(image, 0, sizeof image);
    CHECK_OK(buddy_init(&allocator, 16, SIZE, &options));
    CHECK_OK(buddy_reserve(&allocator, 0, 512));
    CHECK(buddy_alloc(&allocator, 4800));
    void *hole = buddy_alloc(&allocator, 640);
    CHECK(buddy_alloc(&allocator, 528));
    void *freed = buddy_alloc(&allocator, 32);
    char *root = memcpy(buddy_alloc(&allocator, 48), "hello", 6);
    CHECK(buddy_free(&allocator, hole) == BUDDY_OK && buddy_free(&allocator, freed) == BUDDY_OK);
    CHECK_OK(buddy_set_root(&allocator, (uint64_t)(root - (char *)buddy_region(&allocator))));
    finish(&allocator);
}

TEST(a_stored_image_of_format_2_opens_whole) {
    FILE *file = fopen(*(const unsigned char *)&(const uint16_t){1}
                           ? "tests/fixtures/image-2-little-endian.bin"
                           : "tests/fixtures/image-2-big-endian.bin",
                       "rb");
    CHECK(file && fread(copy, 1, SIZE, file) == SIZE && fclose(file) == 0);
    CHECK_OK(buddy_attach(&allocator, copy, SIZE, NULL));
    CHECK_LAYOUT(&allocator, "R512 L4800 F640 L528 P32 L48 F3008");
    CHECK(strcmp((char *)buddy_region(&allocator) + buddy_root(&allocator), "hello") == 0);
    CHECK(buddy_usage(&allocator).used_bytes == 5376 &&
          buddy_usage(&allocator).peak_used_bytes == 6048);
    finish(&allocator);
}

TEST_ALL_MODES(an_image_has_format_1_unless_it_is_packed_or_tracks_its_peak) {
    for (int peak = 0; peak <= 1; peak++) {
        BuddyOptions options = *mode;
        options.peak = (BuddyPeak)peak;
        options.memory = image;
        CHECK_OK(buddy_init(&allocator, 16, SIZE, &options));
        uint32_t version;
        memcpy(&version, image + 12, sizeof version);
        CHECK_EQUAL(version, peak || mode >= PACKED ? 2 : 1);
        CHECK_EQUAL(image[35], mode->fit + 128 * peak);
        CHECK_EQUAL(buddy_metadata_size(16, 64 * KIB, &options),
                    560 + 4096 + (mode >= PACKED ? 80 + RUNS_SIZE + PEAK_SIZE : PEAK_SIZE * peak));
        finish(&allocator);
    }
}

/* Attaches a copy in which one byte differs, and recovers it if that fails. */
static BuddyStatus attach_changed(size_t at, unsigned change) {
    BuddyAllocator other;
    memcpy(copy, image, SIZE);
    copy[at] ^= (unsigned char)change;
    BuddyStatus status = buddy_attach(&other, copy, SIZE, NULL);
    if (buddy_recover(&other, copy, SIZE, NULL) == BUDDY_OK) {
        CHECK_OK(buddy_check(&other));
        BuddyBlock block;
        for (uint64_t offset = 0; buddy_block_at(&other, offset, &block) == BUDDY_OK;
             offset = block.offset + block.size)
            CHECK(block.state != BUDDY_BLOCK_LIVE ||
                  buddy_free_offset(&other, block.offset) == BUDDY_OK);
        CHECK(buddy_usage(&other).used_bytes == 0 &&
              buddy_stats(&other).repairs == (status != BUDDY_OK));
        finish(&other);
    }
    return status;
}

TEST_PACKED(a_flipped_bit_in_the_runs_or_the_peak_is_noticed_and_mended) {
    make_image(mode);
    size_t peak = (size_t)((unsigned char *)allocator.state - image) - PEAK_SIZE;
    size_t runs = peak - RUNS_SIZE;
    const size_t ranges[][2] = {
        {runs, runs + 1060}, {runs + 1064, runs + 1068}, {peak, peak + PEAK_SIZE}};
    for (size_t i = 0; i < COUNT(ranges); i++)
        for (size_t at = ranges[i][0]; at < ranges[i][1]; at++)
            CHECK(attach_changed(at, 2U << at % 7) != BUDDY_OK);
}

TEST_PACKED(a_changed_tag_or_anchor_is_noticed_or_does_no_harm) {
    make_image(mode);
    size_t tags = (size_t)((unsigned char *)allocator.state - image) + STATE_SIZE;
    size_t anchors_end = tags - STATE_SIZE - PEAK_SIZE - RUNS_SIZE;
    size_t noticed = 0;
    for (size_t at = anchors_end - 16; at < anchors_end; at++)
        noticed += attach_changed(at, 1) != BUDDY_OK;
    CHECK_EQUAL(noticed, 4); /* one block is long enough to have an anchor */
    for (size_t at = tags; at < tags + allocator.block_count; at++) {
        bool is_start = image[at] >= 32;
        for (unsigned change = 1; change < 256; change += is_start ? 1 : change)
            CHECK(attach_changed(at, change) != BUDDY_OK || (!is_start && change < 32));
    }
}

static void check_refuses_word(unsigned char *place, uint64_t value, size_t size) {
    unsigned char saved[8];
    uint32_t half = (uint32_t)value;
    memcpy(saved, place, size);
    memcpy(place, size == 4 ? (void *)&half : (void *)&value, size);
    CHECK_EQUAL(buddy_check(&allocator), BUDDY_DAMAGED_METADATA);
    memcpy(place, saved, size);
    CHECK_OK(buddy_check(&allocator));
}

TEST(check_finds_records_that_contradict_the_runs) {
    make_image(PACKED);
    unsigned char *peak = (unsigned char *)allocator.state - PEAK_SIZE;
    unsigned char *runs = peak - RUNS_SIZE;
    uint64_t short_run;
    memcpy(&short_run, runs + 1040, 8);
    check_refuses_word(runs + 1048, short_run, 8); /* both current runs are one */
    check_refuses_word(runs + 1060, 40, 4);        /* a run of 40 is listed */
    check_refuses_word(peak, 1, 8);

    allocator.merge = BUDDY_MERGE_EAGER; /* which has no current runs */
    CHECK(buddy_merge(&allocator, 1) == 0 && buddy_check(&allocator) == BUDDY_DAMAGED_METADATA);
}

TEST_PACKED(check_finds_a_short_run_that_does_not_end_with_its_length) {
    BuddyAllocator *small = create(16, 80, mode);
    ((unsigned char *)small->state)[STATE_SIZE + 4]--;
    CHECK_EQUAL(buddy_check(small), BUDDY_DAMAGED_METADATA);
    buddy_destroy(small);
}

TEST(check_finds_a_current_run_that_has_no_tag) {
    CHECK_OK(buddy_init(&allocator, 16, SIZE,
                        &(BuddyOptions){.memory = image, .fit = BUDDY_FIT_PACKED}));
    check_refuses_word((unsigned char *)allocator.state - PEAK_SIZE - RUNS_SIZE + 1052, 8, 4);
}

TEST_PACKED(check_finds_a_long_run_that_does_not_end_with_its_length) {
    for (size_t from_end = 1; from_end <= 9; from_end++) {
        BuddyAllocator *small = create(16, 1600, mode);
        ((unsigned char *)small->state)[STATE_SIZE + 100 - from_end]++;
        CHECK_EQUAL(buddy_check(small), BUDDY_DAMAGED_METADATA);
        buddy_destroy(small);
    }
}

TEST(check_is_as_strict_with_the_first_block_and_the_shortest_runs) {
    CHECK_OK(buddy_init(
        &allocator, 16, buddy_image_size(16, 64, PACKED_EAGER),
        &(BuddyOptions){.memory = image, .fit = BUDDY_FIT_PACKED, .merge = BUDDY_MERGE_EAGER}));
    hand_out_every_byte(&allocator);
    unsigned char *tags = (unsigned char *)allocator.state + STATE_SIZE;
    tags[0] -= 32;
    CHECK_EQUAL(buddy_check(&allocator), BUDDY_DAMAGED_METADATA);
    tags[0] += 32;

    buddy_reset(&allocator);
    while (buddy_alloc(&allocator, 16))
        continue;
    CHECK(buddy_free_offset(&allocator, 0) == BUDDY_OK &&
          buddy_free_offset(&allocator, 32) == BUDDY_OK);
    check_refuses_word((unsigned char *)allocator.state - PEAK_SIZE - RUNS_SIZE + 1060, 1, 4);
    buddy_destroy(&allocator);
    ((unsigned char *)buddy_region(&allocator))[4] ^= 1; /* the link to the previous run */
    CHECK_EQUAL(buddy_check(&allocator), BUDDY_DAMAGED_LINKS);
}
