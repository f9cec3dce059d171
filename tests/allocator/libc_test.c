/* What the allocator asks of libc, and which pages it touches. These tests need Linux. */
#include "tests/allocator/support.h"

#include <sys/mman.h>
#include <unistd.h>

/* The tests link with --wrap, so that they see the allocator's calls of libc. */
void *__real_calloc(size_t count, size_t size);
void *__wrap_calloc(size_t count, size_t size);
void __real_free(void *block);
void __wrap_free(void *block);

static size_t callocs, frees, last_asked;
static bool calloc_fails;

void *__wrap_calloc(size_t count, size_t size) {
    callocs++;
    last_asked = count * size;
    return calloc_fails ? NULL : __real_calloc(count, size);
}

void __wrap_free(void *block) {
    frees += block != NULL;
    __real_free(block);
}

TEST_ALL_MODES(memory_comes_from_libc_once_and_goes_back) {
    callocs = frees = 0;
    BuddyAllocator *allocator = create(64, MIB, mode);
    CHECK_OK(buddy_free(allocator, buddy_realloc(allocator, buddy_calloc(allocator, 3, 50), 9000)));
    CHECK(callocs == 1 && frees == 0);
    finish(allocator);
    buddy_destroy(NULL);
    CHECK(callocs == 1 && frees == 1);
}

TEST(a_handle_for_the_callers_memory_goes_back_too) {
    static char buffer[4096];
    callocs = frees = 0;
    finish(create(64, sizeof buffer, &(BuddyOptions){.memory = buffer}));
    CHECK_EQUAL(why_not(64, 100, (BuddyOptions){.memory = buffer}), BUDDY_BUFFER_TOO_SMALL);
    CHECK(callocs == 2 && frees == 2);
}

TEST(libc_is_asked_for_no_more_than_handle_metadata_and_an_aligned_region) {
    static char buffer[4096];
    const BuddyOptions offsets = {.access = BUDDY_ACCESS_OFFSETS};
    finish(create(64, 8 * MIB, NULL));
    CHECK_EQUAL(last_asked,
                sizeof(BuddyAllocator) + buddy_metadata_size(64, 8 * MIB, NULL) + 10 * MIB);
    finish(create(64, MIB, &offsets));
    CHECK_EQUAL(last_asked, sizeof(BuddyAllocator) + buddy_metadata_size(64, MIB, &offsets));
    finish(create(64, sizeof buffer, &(BuddyOptions){.memory = buffer}));
    CHECK_EQUAL(last_asked, sizeof(BuddyAllocator));
}

TEST(memory_that_cannot_be_had_gives_null_and_says_so) {
    static char buffer[4096];
    calloc_fails = true;
    CHECK(!buddy_create(64, MIB));
    CHECK_EQUAL(why_not(64, MIB, (BuddyOptions){0}), BUDDY_NO_MEMORY);
    CHECK_EQUAL(why_not(64, sizeof buffer, (BuddyOptions){.memory = buffer}), BUDDY_NO_MEMORY);
}

#if SIZE_MAX > UINT32_MAX && !defined(SMALL_REGIONS_ONLY)
/* Of the allocator's own pages, so that an emulator's bookkeeping does not count. */
static size_t resident_between(const void *from, const void *to) {
    static unsigned char is_resident[4 * MIB];
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    uintptr_t start = (uintptr_t)from / page * page;
    size_t pages = ((uintptr_t)to - start) / page;
    CHECK(pages <= sizeof is_resident && mincore((void *)start, pages * page, is_resident) == 0);
    size_t bytes = 0;
    for (size_t i = 0; i < pages; i++)
        bytes += is_resident[i] & 1 ? page : 0;
    return bytes;
}

TEST_BOTH_MERGES(a_region_of_12_gib_touches_few_pages_and_is_all_usable) {
    BuddyStatus status;
    BuddyAllocator *allocator = buddy_create_with(16, 12288 * MIB, mode, &status);
    if (status == BUDDY_NO_MEMORY)
        skip("this machine will not lend 12 GiB");
    CHECK_LAYOUT(allocator, "F8589934592 F4294967296");
    size_t resident = resident_between(allocator, (char *)buddy_region(allocator) + 12288 * MIB);
    CHECK(resident != 0 && resident < 16 * MIB); /* a few pages, even if they are huge ones */
    hand_out_every_byte(allocator);
    buddy_destroy(allocator);
}

TEST(merging_parked_blocks_does_not_read_the_tags_of_free_memory) {
    BuddyAllocator *allocator = buddy_create(16, 1024 * MIB);
    CHECK(allocator);
    void *blocks[100];
    for (size_t i = 0; i < 100; i++)
        blocks[i] = buddy_alloc(allocator, 16);
    for (size_t i = 0; i < 100; i++)
        CHECK_OK(buddy_free(allocator, blocks[i]));
    CHECK_EQUAL(buddy_stats(allocator).largest_request, 1024 * MIB);
    CHECK(resident_between(allocator, buddy_region(allocator)) < 32 * MIB); /* of 64 MiB of tags */
    buddy_destroy(allocator);
}

/* The same as a sparse file: nothing is really there until it is written. */
static void *map_zeros(size_t size) {
    void *map = mmap(NULL, size, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (map == MAP_FAILED)
        skip("this machine will not map so much");
    madvise(map, size, MADV_NOHUGEPAGE);
    return map;
}

TEST_ALL_MODES(setting_up_4_gib_that_are_promised_to_be_zero_touches_under_1_mib) {
    BuddyOptions options = *mode;
    options.memory = map_zeros(4096 * MIB);
    options.contents = BUDDY_CONTENTS_ZERO;
    BuddyAllocator allocator;
    CHECK_OK(buddy_init(&allocator, 64, 4096 * MIB, &options));
    size_t resident = resident_between(options.memory, (char *)options.memory + 4096 * MIB);
    CHECK(resident != 0 && resident <= MIB);
    munmap(options.memory, 4096 * MIB);
}

TEST_ALL_MODES(the_image_size_of_the_largest_region_is_accepted_and_a_byte_more_is_not) {
    BuddyOptions options = *mode;
    const size_t largest = (size_t)16 * BUDDY_MAX_BASIC_BLOCKS;
    const size_t size = buddy_image_size(16, largest, mode);
    CHECK(size > largest && buddy_image_size(16, largest + 1, mode) == 0);
    options.memory = map_zeros(size + 1);
    options.contents = BUDDY_CONTENTS_ZERO;
    CHECK_EQUAL(why_not(16, size + 1, options), BUDDY_TOO_LARGE);
    BuddyAllocator *allocator = create(16, size, &options);
    CHECK_EQUAL(buddy_usage(allocator).free_bytes, largest);
    buddy_destroy(allocator);
    munmap(options.memory, size + 1);
}

TEST_ALL_MODES(the_largest_region_has_2_to_the_31_basic_blocks) {
    BuddyOptions options = *mode;
    options.access = BUDDY_ACCESS_OFFSETS;
    uint64_t size = (uint64_t)1 << 61;
    BuddyStatus status;
    BuddyAllocator *allocator =
        buddy_create_with(BUDDY_MAX_BASIC_BLOCK_SIZE, size, &options, &status);
    if (status == BUDDY_NO_MEMORY)
        skip("this machine will not lend 18 GiB");
    uint64_t offset;
    CHECK_OK(buddy_alloc_offset(allocator, 1, 1, &offset));
    CHECK_OK(buddy_free_offset(allocator, offset));
    CHECK_EQUAL(buddy_alloc_offset(allocator, 1, size + 1, &offset), BUDDY_REFUSED);
    CHECK_OK(buddy_alloc_offset(allocator, 1, size, &offset));
    CHECK_EQUAL(buddy_stats(allocator).used_bytes, size);
    CHECK_OK(buddy_free_offset(allocator, offset));
    CHECK_EQUAL(buddy_stats(allocator).largest_request, size);
    buddy_destroy(allocator);
}
#endif
