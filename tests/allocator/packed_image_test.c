/* Images with packed fit or a peak. These tests go by docs/image-format.md. */
#include "tests/allocator/model.h"
#include "tests/allocator/support.h"

enum { SIZE = 12000, PEAK_SIZE = 144, RUNS_SIZE = 48, LISTS_SIZE = 256 };
enum { CURRENT = 16, WATCH = 36 }; /* in the runs */

static _Alignas(4096) unsigned char image[SIZE];
static _Alignas(4096) unsigned char copy[SIZE];
static BuddyAllocator allocator;

/* Those of format 2 were written by release 1.1.0. The deferred ones track their peak. */
typedef struct {
    const char *name, *layout;
    uint32_t version;
    uint64_t used, peak;
} Fixture;

static const Fixture fixtures[] = {
    {"2", "R512 L4800 F640 L528 P32 L48 F3008", 2, 5376, 6048},
    {"2-eager", "R512 L4800 F640 L528 F32 L48 F3008", 2, 5376, 0},
    {"3", "R512 L4800 F640 L528 P32 L48 L16 L96 F3600", 3, 5488, 6224},
    {"3-eager", "R512 L4800 F640 L528 F32 L48 F4336", 3, 5376, 0},
};

#define TEST_FIXTURES(name)                                                                        \
    static void name##_in(const Fixture *fixture);                                                 \
    TEST(name) {                                                                                   \
        for (size_t i = 0; i < COUNT(fixtures); i++)                                               \
            name##_in(load(&fixtures[i]));                                                         \
    }                                                                                              \
    static void name##_in(const Fixture *fixture)

static const Fixture *load(const Fixture *fixture) {
    char path[80];
    snprintf(path, sizeof path, "tests/fixtures/image-%s-%s-endian.bin", fixture->name,
             *(const unsigned char *)&(const uint16_t){1} ? "little" : "big");
    FILE *file = fopen(path, "rb");
    CHECK(file && fread(image, 1, SIZE, file) == SIZE && fclose(file) == 0);
    CHECK_OK(buddy_attach(&allocator, image, SIZE, NULL));
    return fixture;
}

static uint32_t version(void) {
    uint32_t number;
    return *(uint32_t *)memcpy(&number, image + 12, sizeof number);
}

static unsigned char *runs(void) {
    return (unsigned char *)allocator.runs;
}

static unsigned char *heads(void) {
    return runs() - (size_t)8 * allocator.list_count;
}

TEST_FIXTURES(a_stored_packed_image_opens_whole) {
    CHECK_EQUAL(version(), fixture->version);
    CHECK_LAYOUT(&allocator, fixture->layout);
    CHECK(strcmp((char *)buddy_region(&allocator) + buddy_root(&allocator), "hello") == 0);
    CHECK(buddy_usage(&allocator).used_bytes == fixture->used &&
          buddy_usage(&allocator).peak_used_bytes == fixture->peak);
    finish(&allocator);
}

TEST_FIXTURES(aligned_blocks_do_not_pile_up_in_any_format) {
    buddy_reset(&allocator);
    CHECK_EQUAL(version(), fixture->version);
    for (int round = 0; round < 50; round++) {
        uint64_t offset;
        CHECK_OK(buddy_alloc_offset(&allocator, 32, 32, &offset));
        CHECK_OK(buddy_free_offset(&allocator, offset));
        /* Format 2 cannot mark them, so only the limit holds them back. */
        size_t limit = 2 + 16 + allocator.block_count / 16;
        CHECK(buddy_merge(&allocator, 0) <= (fixture->version == 2 ? limit / 2 : 0));
    }
    finish(&allocator);
}

TEST_FIXTURES(the_largest_size_and_alignment_together_do_not_wrap) {
    uint64_t offset = buddy_root(&allocator);
    CHECK_EQUAL(buddy_realloc_offset(&allocator, (uint64_t)1 << 63, UINT64_MAX, &offset),
                BUDDY_REFUSED);
    CHECK_EQUAL(buddy_usage(&allocator).used_bytes, fixture->used);
    finish(&allocator);
}

static uint64_t draw(void *state) {
    return workload_random(state);
}

TEST_FIXTURES(a_stored_packed_image_works_on_and_keeps_its_format) {
    for (uint64_t seed = 0; seed < 4; seed++) {
        uint64_t state = seed;
        load(fixture);
        buddy_reset(&allocator);
        buddy_reset_peak(&allocator);
        Model model = {.buddy = &allocator,
                       .fit = BUDDY_FIT_PACKED,
                       .tracks_peak = fixture->peak != 0,
                       .draw = draw,
                       .source = &state};
        model_start(&model);
        for (int step = 0; step < 1000; step++)
            model_step(&model);
        model_finish(&model);
        CHECK_EQUAL(version(), fixture->version);
        finish(&allocator);
    }
}

TEST_ALL_MODES(a_new_image_has_format_3_if_it_is_packed_and_else_2_if_it_tracks_its_peak) {
    for (int peak = 0; peak <= 1; peak++) {
        BuddyOptions options = *mode;
        options.peak = (BuddyPeak)peak;
        options.memory = image;
        CHECK_OK(buddy_init(&allocator, 16, SIZE, &options));
        CHECK_EQUAL(version(), mode >= PACKED ? 3 : 1 + peak);
        CHECK_EQUAL(image[35], mode->fit + 128 * peak);
        size_t packed = 432 /* 17 anchors and 44 lists */ + RUNS_SIZE;
        CHECK_EQUAL(buddy_metadata_size(16, 64 * KIB, &options),
                    48 + 4096 + PEAK_SIZE * peak + (mode >= PACKED ? packed : 0) +
                        (mode == PACKED_EAGER ? 0 : 2 * LISTS_SIZE));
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

static void check_notices_flips(const unsigned char *from, size_t size) {
    for (size_t at = (size_t)(from - image); at < (size_t)(from - image) + size; at++)
        CHECK(attach_changed(at, 2U << at % 7) != BUDDY_OK);
}

/* A short live block is sound with either of its two tags, if its length follows the long one. */
static bool may_pass_for_long(size_t at, unsigned change) {
    BuddyBlock block;
    CHECK_OK(buddy_block_at(&allocator, 16 * (size_t)(image + at - tags_of(&allocator)), &block));
    return block.state == BUDDY_BLOCK_LIVE &&
           (block.size == 16 || image[at + 1] == 16 + block.size / 16) &&
           change == (63 ^ (31 + block.size / 16));
}

/* The length of a failed search is left out, since most values of it are true. */
TEST_FIXTURES(a_flipped_bit_in_the_runs_or_the_peak_is_noticed_and_mended) {
    unsigned char *free_lists = tags_of(&allocator) - 32 - LISTS_SIZE;
    check_notices_flips(heads(), (size_t)(runs() - heads()) + WATCH);
    check_notices_flips(runs() + WATCH + 4, 8);
    if (fixture->peak != 0)
        check_notices_flips(runs() + RUNS_SIZE, PEAK_SIZE + LISTS_SIZE);
    if (fixture->version == 2)
        check_notices_flips(free_lists, LISTS_SIZE);
    else if (fixture->peak != 0)
        check_notices_flips(free_lists + 4, 8);
}

TEST_FIXTURES(a_changed_tag_or_anchor_is_noticed_or_does_no_harm) {
    size_t tags = (size_t)(tags_of(&allocator) - image);
    size_t anchors_end = (size_t)(heads() - image);
    size_t noticed = 0;
    for (size_t at = anchors_end - 12; at < anchors_end; at++)
        noticed += attach_changed(at, 1) != BUDDY_OK;
    CHECK_EQUAL(noticed, fixture == &fixtures[3] ? 8 : 4); /* for each block of over 4 KiB */
    for (size_t at = tags; at < tags + allocator.block_count; at++) {
        bool is_start = image[at] >= 32;
        for (unsigned change = 1; change < 256; change += is_start ? 1 : change)
            CHECK(attach_changed(at, change) != BUDDY_OK || (!is_start && change < 32) ||
                  (fixture == &fixtures[2] && may_pass_for_long(at, change)));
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
    load(&fixtures[0]);
    uint64_t short_run;
    memcpy(&short_run, runs() + CURRENT, 8);
    check_refuses_word(runs() + CURRENT + 8, short_run, 8); /* both current runs are one */
    check_refuses_word(runs() + WATCH, 40, 4);              /* a run of 40 is listed */
    check_refuses_word(runs() + RUNS_SIZE, 1, 8);           /* the peak */
    memcpy(runs() + WATCH, (uint32_t[]){40, 0, 1}, 12);     /* true, but format 2 counts nothing */
    CHECK_EQUAL(buddy_check(&allocator), BUDDY_DAMAGED_METADATA);

    load(&fixtures[0]);
    allocator.merge = BUDDY_MERGE_EAGER; /* which has no current runs */
    CHECK(buddy_merge(&allocator, 1) == 0 && buddy_check(&allocator) == BUDDY_DAMAGED_METADATA);
}

TEST_PACKED(check_finds_a_short_run_that_does_not_end_with_its_length) {
    BuddyAllocator *small = create(16, 80, mode);
    tags_of(small)[4]--;
    CHECK_EQUAL(buddy_check(small), BUDDY_DAMAGED_METADATA);
    buddy_destroy(small);
}

TEST(check_finds_a_current_run_that_has_no_tag) {
    CHECK_OK(buddy_init(&allocator, 16, SIZE,
                        &(BuddyOptions){.memory = image, .fit = BUDDY_FIT_PACKED}));
    check_refuses_word(runs() + CURRENT + 12, 8, 4);
}

TEST_PACKED(check_finds_a_long_run_that_does_not_end_with_its_length) {
    for (size_t from_end = 1; from_end <= 9; from_end++) {
        BuddyAllocator *small = create(16, 1600, mode);
        tags_of(small)[100 - from_end]++;
        CHECK_EQUAL(buddy_check(small), BUDDY_DAMAGED_METADATA);
        buddy_destroy(small);
    }
}

TEST(check_is_as_strict_with_the_first_block_and_the_shortest_runs) {
    CHECK_OK(buddy_init(
        &allocator, 16, buddy_image_size(16, 64, PACKED_EAGER),
        &(BuddyOptions){.memory = image, .fit = BUDDY_FIT_PACKED, .merge = BUDDY_MERGE_EAGER}));
    hand_out_every_byte(&allocator);
    unsigned char *tags = tags_of(&allocator);
    tags[0] -= 32;
    CHECK_EQUAL(buddy_check(&allocator), BUDDY_DAMAGED_METADATA);
    tags[0] += 32;

    buddy_reset(&allocator);
    while (buddy_alloc(&allocator, 16))
        continue;
    CHECK(buddy_free_offset(&allocator, 0) == BUDDY_OK &&
          buddy_free_offset(&allocator, 32) == BUDDY_OK);
    check_refuses_word(runs() + WATCH, 1, 4);
    buddy_destroy(&allocator);
    ((unsigned char *)buddy_region(&allocator))[4] ^= 1; /* the link to the previous run */
    CHECK_EQUAL(buddy_check(&allocator), BUDDY_DAMAGED_LINKS);
}

TEST_FIXTURES(only_deferred_merging_in_format_3_lets_a_short_block_pass_for_long) {
    unsigned char *root = tags_of(&allocator) + buddy_root(&allocator) / 16;
    root[0] = 63;
    for (root[1] = 0; root[1] < 32; root[1]++)
        CHECK_EQUAL(buddy_check(&allocator) == BUDDY_OK,
                    fixture == &fixtures[2] && root[1] == 16 + 3);
}
