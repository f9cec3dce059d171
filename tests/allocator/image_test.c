/* These tests go by the format in docs/image-format.md, and so hold the code to it. */
#include "tests/allocator/support.h"

enum { SIZE = 1024, BLOCKS = 12, STATE = 48, TAGS = STATE + 544, REGION = TAGS + 16 };
enum {
    ORDER_MARK = 8,
    VERSION = 12,
    REGION_OFFSET = 16,
    ALIGNMENT = 24,
    BLOCK_COUNT = 28,
    SHIFT = 32,
    MERGE = 34,
    FIT = 35,
    CHECKSUM = 36
};
enum { LIVE = 32, FREE = 64, PARKED = 96, TAIL = 128, RESERVED = 160 };

static _Alignas(4096) unsigned char image[2 * SIZE];
static _Alignas(4096) unsigned char copy[2 * SIZE];

static bool is_little_endian(void) {
    return *(const unsigned char *)&(const uint16_t){1};
}

/* The fixtures were made by this, in deferred mode: "L64 P32 F32 L128 F64 R64". */
static size_t make_image(const BuddyOptions *mode) {
    BuddyOptions options = *mode;
    options.memory = memset(image, 0, sizeof image);
    BuddyAllocator allocator;
    CHECK_OK(buddy_init(&allocator, 32, REGION + 32 * BLOCKS, &options));
    CHECK_EQUAL(buddy_root(&allocator), BUDDY_NO_OFFSET);
    CHECK_OK(buddy_reserve(&allocator, 256, 128));
    CHECK(buddy_alloc(&allocator, 64));
    void *freed = buddy_alloc(&allocator, 32);
    memcpy(buddy_alloc(&allocator, 96), "hello", 6);
    CHECK_OK(buddy_unreserve(&allocator, 256, 64));
    CHECK(!buddy_alloc(&allocator, 1000));
    CHECK_OK(buddy_free(&allocator, freed));
    CHECK_OK(buddy_set_root(&allocator, 128));
    CHECK_EQUAL(buddy_set_root(&allocator, 384), BUDDY_BAD_RANGE);
    finish(&allocator);
    memcpy(copy, image, sizeof copy);
    return REGION + 32 * BLOCKS;
}

static BuddyStatus attach(size_t size) {
    BuddyAllocator allocator;
    BuddyStatus status = buddy_attach(&allocator, copy, size, NULL);
    if (status == BUDDY_OK)
        buddy_destroy(&allocator);
    return status;
}

static void put(size_t offset, uint64_t value, size_t width) {
    for (size_t i = 0; i < width; i++)
        copy[offset + (is_little_endian() ? i : width - 1 - i)] = (unsigned char)(value >> 8 * i);
}

static void seal(void) {
    uint32_t sum = 2166136261U;
    for (size_t i = 0; i < CHECKSUM; i++)
        sum = (sum ^ copy[i]) * 16777619U;
    put(CHECKSUM, sum, 4);
}

static BuddyStatus attach_with_field(size_t offset, uint64_t value, size_t width) {
    size_t size = make_image(EAGER);
    put(offset, value, width);
    seal();
    return attach(size);
}

TEST_BUDDY_FITS(a_copy_of_an_image_works_at_another_address) {
    size_t size = make_image(mode);
    memcpy(copy + 96, image, size);
    memset(image, 0xFF, sizeof image);
    Heard heard = {0};
    BuddyOptions options = listening(DEFERRED, &heard);
    BuddyAllocator allocator;
    CHECK_OK(buddy_attach(&allocator, copy + 96, size, &options));
    char *root = (char *)buddy_region(&allocator) + buddy_root(&allocator);
    CHECK(strcmp(root, "hello") == 0);
    CHECK_EQUAL(buddy_usable_size(&allocator, root), mode == EXACT ? 96 : 128);
    CHECK_OK(buddy_free(&allocator, root));
    CHECK(strstr(layout(&allocator), mode == DEFERRED ? "P128" : "F128"));
    CHECK(buddy_free(&allocator, root) == BUDDY_ALREADY_FREE && heard.count == 1);
    CHECK(buddy_stats(&allocator).alignment == 32 && !buddy_aligned_alloc(&allocator, 64, 1));
    CHECK_OK(buddy_set_root(&allocator, BUDDY_NO_OFFSET));
    finish(&allocator);
}

TEST(two_handles_share_one_image) {
    BuddyAllocator one;
    BuddyAllocator other;
    CHECK_OK(buddy_init(&one, 16, SIZE, &(BuddyOptions){.memory = image + 3}));
    CHECK_OK(buddy_attach(&other, image + 3, SIZE, NULL));
    void *block = buddy_alloc(&one, 50);
    CHECK_OK(buddy_free(&other, block));
    CHECK(buddy_alloc(&one, 50) == block);
    finish(&one);
}

static size_t load(const char *path) {
    FILE *file = fopen(path, "rb");
    CHECK(file);
    size_t size = fread(copy, 1, sizeof copy, file);
    CHECK(fclose(file) == 0);
    return size;
}

TEST(a_stored_image_of_format_1_opens_whole) {
    const char *paths[] = {"tests/fixtures/image-1-big-endian.bin",
                           "tests/fixtures/image-1-little-endian.bin"};
    CHECK_EQUAL(attach(load(paths[!is_little_endian()])), BUDDY_IMAGE_OTHER_ENDIAN);
    BuddyAllocator allocator;
    CHECK_OK(buddy_attach(&allocator, copy, load(paths[is_little_endian()]), NULL));
    CHECK_LAYOUT(&allocator, "L64 P32 F32 L128 F64 R64");
    CHECK(strcmp((char *)buddy_region(&allocator) + buddy_root(&allocator), "hello") == 0);
    BuddyStats stats = buddy_stats(&allocator);
    CHECK(stats.refusals == 1 && stats.repairs == 0 && stats.used_bytes == 192);
    finish(&allocator);
}

/* The last 64 bytes are reserved. */
TEST(every_truncation_of_usable_memory_is_refused_without_a_read_past_the_end) {
    size_t size = make_image(DEFERRED);
    for (size_t kept = 0; kept < size; kept++) {
        memset(copy, 0xFF, sizeof copy);
        memcpy(copy, image, kept);
        CHECK_EQUAL(attach(kept), kept < size - 64 ? BUDDY_IMAGE_TRUNCATED : BUDDY_OK);
    }
    memcpy(copy, image, size);
    CHECK_OK(attach(size));
    CHECK_OK(attach(size + 100));
    CHECK(memcmp(copy, image, size) == 0);
}

TEST(an_image_that_is_newer_misaligned_or_none_at_all_is_refused) {
    BuddyAllocator allocator;
    CHECK_EQUAL(buddy_attach(&allocator, NULL, 100, NULL), BUDDY_NOT_AN_IMAGE);
    CHECK_EQUAL(attach_with_field(0, 'b', 1), BUDDY_NOT_AN_IMAGE);
    CHECK_EQUAL(attach_with_field(7, 'g', 1), BUDDY_NOT_AN_IMAGE);
    CHECK_EQUAL(attach_with_field(VERSION, 4, 4), BUDDY_IMAGE_NEWER);
    CHECK_EQUAL(attach(40), BUDDY_IMAGE_NEWER);
    size_t size = make_image(DEFERRED);
    for (size_t shift = 1; shift < 32; shift++)
        CHECK_EQUAL(buddy_attach(&allocator, memcpy(copy + shift, image, size), size, NULL),
                    BUDDY_IMAGE_MISALIGNED);
}

TEST(a_header_with_a_right_checksum_must_still_make_sense) {
    CHECK_OK(attach_with_field(VERSION, 1, 4));
    const uint64_t bad[][3] = {{ORDER_MARK, 0, 4},
                               {VERSION, 0, 4},
                               {VERSION, 2, 4},
                               {SHIFT, 3, 2},
                               {SHIFT, 31, 2},
                               {SHIFT, 32, 2},
                               {SHIFT, 999, 2},
                               {ALIGNMENT, 0, 4},
                               {ALIGNMENT, 8, 4},
                               {ALIGNMENT, 48, 4},
                               {BLOCK_COUNT, 0, 4},
                               {BLOCK_COUNT, UINT32_MAX, 4},
                               {BLOCK_COUNT, 11, 4},
                               {MERGE, 3, 1},
                               {FIT, 2, 1},
                               {REGION_OFFSET, 0, 8},
                               {REGION_OFFSET, REGION - 9, 8}};
    for (size_t i = 0; i < COUNT(bad); i++)
        CHECK_EQUAL(attach_with_field((size_t)bad[i][0], bad[i][1], (size_t)bad[i][2]),
                    BUDDY_DAMAGED_METADATA);
    CHECK_EQUAL(attach_with_field(REGION_OFFSET, REGION - 8, 8), BUDDY_IMAGE_MISALIGNED);
    CHECK_EQUAL(attach_with_field(REGION_OFFSET, UINT64_MAX - 31, 8), BUDDY_IMAGE_TRUNCATED);
}

TEST_BUDDY_FITS(a_flipped_bit_in_the_header_the_lists_or_the_links_is_noticed) {
    size_t size = make_image(mode);
    const size_t ranges[][2] = {{0, 40},
                                {STATE, STATE + 512},
                                {STATE + 536, TAGS},
                                {REGION + 64, REGION + 68},
                                {REGION + 256, REGION + 260}};
    for (size_t i = 0; i < COUNT(ranges); i++) {
        for (size_t bit = 8 * ranges[i][0]; bit < 8 * ranges[i][1]; bit++) {
            memcpy(copy, image, size);
            copy[bit / 8] ^= (unsigned char)(1 << bit % 8);
            CHECK(attach(size) != BUDDY_OK);
        }
    }
    memcpy(copy, image, size);
    put(STATE + 528, 384, 8);
    CHECK_EQUAL(attach(size), BUDDY_DAMAGED_METADATA);
}

/* Gives a region of eight basic blocks these tags, and counts to match, but no links. */
static BuddyStatus check_tags(const BuddyOptions *mode, const unsigned char tags[8]) {
    BuddyOptions options = *mode;
    options.memory = copy;
    BuddyAllocator allocator;
    CHECK_OK(buddy_init(&allocator, 16, REGION + 128, &options));
    CHECK(buddy_alloc(&allocator, 128));
    memcpy(copy + TAGS, tags, 8);
    for (size_t order = 0; order < 4; order++) {
        uint64_t parked = 0;
        uint64_t listed = 0;
        for (size_t i = 0; i < 8; i++) {
            parked += tags[i] == PARKED + order;
            listed += tags[i] == FREE + order;
        }
        put(STATE + 128 + 4 * order, parked, 4);
        put(STATE + 384 + 4 * order, listed, 4);
    }
    BuddyStatus status = buddy_check(&allocator);
    buddy_destroy(&allocator);
    return status;
}

TEST(check_finds_a_free_or_parked_tag_that_no_list_has_counted) {
    for (unsigned i = 0; i < 4; i++) {
        BuddyAllocator *allocator = create(16, (size_t)16 << i % 2, DEFERRED);
        CHECK(buddy_alloc(allocator, (size_t)16 << i % 2));
        unsigned char *tags = tags_of(allocator);
        tags[0] = (unsigned char)((i / 2 ? FREE : PARKED) + i % 2);
        CHECK_EQUAL(buddy_check(allocator), BUDDY_DAMAGED_METADATA);
        buddy_destroy(allocator);
    }
}

TEST(check_looks_at_the_head_and_the_count_of_every_list) {
    BuddyAllocator *allocator = create(16, 16, DEFERRED);
    uint32_t *words = (uint32_t *)allocator->state - 128;
    for (size_t i = 0; i < 128; i++) {
        words[i] ^= 2;
        CHECK_EQUAL(buddy_check(allocator),
                    i / 32 % 2 ? BUDDY_DAMAGED_METADATA : BUDDY_DAMAGED_LINKS);
        words[i] ^= 2;
    }
    finish(allocator);
}

TEST(check_finds_each_kind_of_impossible_tag) {
    const struct {
        const BuddyOptions *mode;
        unsigned char tags[8];
    } bad[] = {
        {EAGER, {0}},
        {EAGER, {LIVE + 4}},
        {EAGER, {LIVE + 31}},
        {EAGER, {RESERVED + 32 + 3}},
        {EAGER, {LIVE + 3, LIVE}},
        {EAGER, {LIVE + 3, 0, 0, 0, 0, 0, 0, 1}},
        {EAGER, {LIVE, LIVE + 1, 0, LIVE, LIVE + 2}},
        {EAGER, {FREE + 2, 0, 0, 0, FREE + 2}},
        {EAGER, {PARKED + 3}},
        {EAGER, {RESERVED + 3}},
        {EAGER, {LIVE + 2, 0, 0, 0, TAIL + 1, 0, LIVE + 1}},
        {EXACT, {TAIL + 3}},
        {EXACT, {LIVE + 2, 0, 0, 0, TAIL + 2}},
        {EXACT, {FREE + 2, 0, 0, 0, TAIL + 1, 0, LIVE + 1}},
        {EXACT, {LIVE + 1, 0, LIVE + 1, 0, TAIL, LIVE, LIVE + 1}},
    };
    for (size_t i = 0; i < COUNT(bad); i++)
        CHECK_EQUAL(check_tags(bad[i].mode, bad[i].tags), BUDDY_DAMAGED_METADATA);
    CHECK_OK(check_tags(EXACT, (unsigned char[8]){LIVE + 2, 0, 0, 0, TAIL + 1, 0, TAIL, LIVE}));
    CHECK_EQUAL(check_tags(DEFERRED, (unsigned char[8]){PARKED + 3}), BUDDY_DAMAGED_LINKS);
}
