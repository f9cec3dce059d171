/* Makes an image, overwrites and truncates it, and attaches or recovers it. One that is accepted
 * must work. */
#include "buddy_allocator.h"
#include "tests/fuzz/fuzz.h"

enum { IMAGE_SIZE = 8000, CHECKSUM_AT = 36 };

static void make_image(unsigned char *image, Input *input) {
    uint64_t bits = next_number(input);
    BuddyOptions options = {.merge = bits & 1 ? BUDDY_MERGE_EAGER : BUDDY_MERGE_DEFAULT,
                            .fit = (BuddyFit)((bits >> 1 & 1) + (bits >> 10 & 1)),
                            .peak = (BuddyPeak)(bits >> 11 & 1),
                            .memory = image};
    BuddyAllocator allocator;
    CHECK(buddy_init(&allocator, 16, IMAGE_SIZE, &options) == BUDDY_OK);
    uint64_t size = buddy_stats(&allocator).region_size;
    uint64_t reserved = 16 * (bits >> 12 & 255);
    CHECK(reserved == 0 || buddy_reserve(&allocator, size - reserved, reserved) == BUDDY_OK);
    void *blocks[4] = {0};
    for (uint64_t calls = bits >> 2 & 15; calls > 0; calls--) {
        uint64_t choice = next_number(input);
        buddy_free(&allocator, blocks[choice % 4]);
        blocks[choice % 4] = buddy_alloc(&allocator, choice >> 8 << choice / 4 % 6);
    }
    for (uint64_t writes = bits >> 6 & 7; writes > 0; writes--) {
        size_t front = (size_t)((unsigned char *)buddy_region(&allocator) - image);
        size_t at = next_number(input) % (writes % 4 == 0 ? IMAGE_SIZE : front);
        image[at] = (unsigned char)next_number(input);
    }
    uint32_t sum = 2166136261U; /* mostly right, so that the checks behind it are reached */
    for (size_t i = 0; i < CHECKSUM_AT; i++)
        sum = (sum ^ image[i]) * 16777619U;
    if ((bits >> 9 & 1) == 0)
        memcpy(image + CHECKSUM_AT, &sum, sizeof sum);
}

/* The image ends at `end`, which may be short of its reserved end. */
static void use_every_byte(BuddyAllocator *allocator, const unsigned char *end) {
    const uint64_t basic = buddy_stats(allocator).basic_block_size;
    const uint64_t region_size = buddy_stats(allocator).region_size;
    uint64_t present = (uint64_t)(end - (unsigned char *)buddy_region(allocator)) / basic * basic;
    present = present < region_size ? present : region_size;
    BuddyBlock block;
    for (uint64_t at = 0; buddy_block_at(allocator, at, &block) == BUDDY_OK;
         at = block.offset + block.size) {
        if (block.state == BUDDY_BLOCK_LIVE)
            CHECK(buddy_free_offset(allocator, block.offset) == BUDDY_OK);
        uint64_t to = block.offset + block.size < present ? block.offset + block.size : present;
        if (block.state == BUDDY_BLOCK_RESERVED && block.offset < to)
            CHECK(buddy_unreserve(allocator, block.offset, to - block.offset) == BUDDY_OK);
    }
    BuddyStats stats = buddy_stats(allocator);
    CHECK_EQUAL(stats.free_bytes, present);
    for (uint64_t used = 0; used < present; used += stats.basic_block_size)
        CHECK(buddy_calloc(allocator, 1, (size_t)stats.basic_block_size));
    CHECK(buddy_check(allocator) == BUDDY_OK && buddy_stats(allocator).repairs == stats.repairs);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    _Alignas(16) unsigned char original[IMAGE_SIZE] = {0};
    Input input = {data, size};
    make_image(original, &input);
    size_t length = IMAGE_SIZE - next_number(&input) % IMAGE_SIZE;
    unsigned char *image = malloc(length);
    CHECK(image);
    memcpy(image, original, length);
    BuddyAllocator allocator;
    BuddyStatus status = buddy_attach(&allocator, image, length, NULL);
    CHECK(memcmp(image, original, length) == 0);
    if (status != BUDDY_OK)
        status = buddy_recover(&allocator, image, length, NULL);
    CHECK(status == BUDDY_OK ? buddy_check(&allocator) == BUDDY_OK
                             : memcmp(image, original, length) == 0);
    if (status == BUDDY_OK)
        use_every_byte(&allocator, image + length);
    free(image);
    return 0;
}
