#include "tests/allocator/support.h"

#include <sys/mman.h>
#include <unistd.h>

enum { GUARD = 0xA5 };

static _Alignas(4096) unsigned char memory[16384];
static _Alignas(16) unsigned char metadata[4096];

static void use_it_all(BuddyAllocator *allocator) {
    size_t size = (size_t)buddy_stats(allocator).basic_block_size;
    for (void *block; (block = buddy_alloc(allocator, size));)
        memset(block, 0xFF, size);
    CHECK_EQUAL(buddy_stats(allocator).free_bytes, 0);
    finish(allocator);
}

static bool is_guarded(const unsigned char *buffer, size_t size, size_t start, size_t length) {
    return is_filled(buffer, GUARD, start) &&
           is_filled(buffer + start + length, GUARD, size - start - length);
}

TEST(an_image_of_the_stated_size_holds_its_region_at_any_address) {
    for (size_t start = 0; start < 70; start++) {
        for (size_t wanted = 64; wanted <= 4096; wanted = wanted * 3 + 64) {
            BuddyAllocator allocator;
            size_t size = buddy_image_size(64, wanted, NULL);
            memset(memory, GUARD, sizeof memory);
            CHECK_OK(buddy_init(&allocator, 64, size, &(BuddyOptions){.memory = memory + start}));
            CHECK_EQUAL(buddy_stats(&allocator).region_size, wanted);
            CHECK_EQUAL((uintptr_t)buddy_region(&allocator) % 64, 0);
            use_it_all(&allocator);
            CHECK(is_guarded(memory, sizeof memory, start, size));
        }
    }
}

TEST(an_image_of_any_length_gets_all_the_blocks_that_fit) {
    for (size_t size = 1; size < 1400; size++) {
        size_t blocks = 0; /* header and padding 48, lists 544, tags in sixteens */
        while (48 + 544 + (blocks + 16) / 16 * 16 + 16 * (blocks + 1) <= size)
            blocks++;
        BuddyAllocator allocator;
        memset(memory, GUARD, sizeof memory);
        CHECK_EQUAL(buddy_init(&allocator, 16, size, &(BuddyOptions){.memory = memory}),
                    blocks ? BUDDY_OK : BUDDY_BUFFER_TOO_SMALL);
        if (blocks) {
            CHECK_EQUAL(buddy_stats(&allocator).region_size, 16 * blocks);
            use_it_all(&allocator);
        }
        CHECK(is_guarded(memory, sizeof memory, 0, blocks ? size : 0));
    }
}

TEST(a_second_buffer_of_the_stated_size_serves_at_any_address) {
    size_t size = buddy_metadata_size(64, 4096, NULL);
    for (size_t start = 0; start <= 64; start++) {
        BuddyAllocator allocator;
        memset(memory, GUARD, sizeof memory);
        memset(metadata, GUARD, sizeof metadata);
        BuddyOptions options = {
            .memory = memory + start, .metadata = metadata + start, .metadata_size = size};
        CHECK_OK(buddy_init(&allocator, 64, 4096, &options));
        CHECK_EQUAL(buddy_stats(&allocator).region_size, start % 64 ? 4096 - 64 : 4096);
        use_it_all(&allocator);
        CHECK(is_guarded(memory, sizeof memory, start, 4096) &&
              is_guarded(metadata, sizeof metadata, start, size));
    }
}

TEST(the_stated_sizes_are_those_in_the_manual) {
    const BuddyOptions offsets = {.access = BUDDY_ACCESS_OFFSETS};
    CHECK_EQUAL(buddy_metadata_size(32, 64 * KIB, NULL), 560 + 2048);
    CHECK_EQUAL(buddy_metadata_size(32, 32, NULL), 560 + 16);
    CHECK_EQUAL(buddy_metadata_size(64 * KIB, (uint64_t)120 << 30, &offsets), 560 + 9 * 1966080);
    CHECK_EQUAL(buddy_image_size(32, 64 * KIB, NULL), 583 + 32 + 2048 + 64 * KIB);
    CHECK_EQUAL(buddy_image_size(64 * KIB, MIB, NULL), 583 + 4096 + 16 + MIB);
    CHECK_EQUAL(buddy_image_size(32, 32, &(BuddyOptions){.alignment = 1}), 583 + 16 + 16 + 32);
    CHECK(!buddy_metadata_size(0, 64, NULL) && !buddy_image_size(64, 0, NULL) &&
          !buddy_image_size(64, 64, &offsets));
}

TEST_ALL_MODES(the_size_macros_suffice_and_are_not_much_more) {
    static unsigned char constant[BUDDY_IMAGE_SIZE(16, 4096) + BUDDY_METADATA_SIZE(16, 4096)];
    CHECK(sizeof constant > 4096);
    BuddyOptions options = *mode;
    options.peak = BUDDY_PEAK_TRACKED;
    for (size_t basic = 1; basic <= MIB; basic += basic < 70 ? 1 : basic / 2) {
        for (size_t size = 1; size < 512 * MIB; size += size < 70 ? 1 : size / 3) {
            size_t rounded = 16;
            while (rounded < basic)
                rounded *= 2;
            for (size_t i = 0; i < 2; i++) {
                size_t one = i ? rounded : basic;
                size_t other = i ? (size + rounded - 1) / rounded * rounded : size;
                CHECK(BUDDY_METADATA_SIZE(one, other) >= buddy_metadata_size(one, other, &options));
                CHECK(BUDDY_IMAGE_SIZE(one, other) >= buddy_image_size(one, other, &options));
            }
        }
    }
    CHECK(BUDDY_IMAGE_SIZE(32, 64 * KIB) <
          buddy_image_size(32, 64 * KIB, &options) + 1300 + (mode == PACKED_EAGER ? 64 : 0));
}

TEST_ALL_MODES(libc_supplies_the_region_for_the_callers_metadata) {
    BuddyOptions options = *mode;
    options.metadata = memset(metadata, GUARD, sizeof metadata);
    options.metadata_size = buddy_metadata_size(64, 1000, mode) - 1;
    CHECK_EQUAL(why_not(64, 1000, options), BUDDY_BUFFER_TOO_SMALL);
    options.metadata_size++;
    BuddyAllocator *allocator = create(64, 1000, &options);
    CHECK(buddy_stats(allocator).region_size == 1024 &&
          !is_filled(metadata, GUARD, options.metadata_size));
    use_it_all(allocator);
    CHECK(is_guarded(metadata, sizeof metadata, 0, options.metadata_size));
    CHECK_EQUAL(buddy_init(&(BuddyAllocator){0}, 64, 1000, &options), BUDDY_BAD_OPTIONS);
}

TEST_ALL_MODES(an_image_that_is_mapped_read_only_can_be_looked_at) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    BuddyOptions options = *mode;
    options.peak = BUDDY_PEAK_TRACKED;
    options.memory = aligned_alloc(page, page);
    BuddyAllocator writer;
    BuddyAllocator reader;
    CHECK(options.memory && buddy_init(&writer, 16, page, &options) == BUDDY_OK &&
          buddy_alloc(&writer, 64));
    CHECK_OK(buddy_free(&writer, buddy_alloc(&writer, 32)));
    CHECK(mprotect(options.memory, page, PROT_READ) == 0);
    CHECK_OK(buddy_attach(&reader, options.memory, page, NULL));
    CHECK_OK(buddy_recover(&reader, options.memory, page, NULL));
    BuddyUsage usage = buddy_usage(&reader);
    CHECK(usage.used_bytes == 64 && usage.peak_used_bytes == 96 && layout(&reader));
    CHECK(mprotect(options.memory, page, PROT_READ | PROT_WRITE) == 0);
    finish(&writer);
    free(options.memory);
}

TEST(a_buffer_that_is_too_small_says_so) {
    BuddyAllocator allocator;
    BuddyOptions options = {.memory = memory,
                            .metadata = metadata,
                            .metadata_size = buddy_metadata_size(64, 4096, NULL) - 1};
    CHECK_EQUAL(buddy_init(&allocator, 64, 4096, &options), BUDDY_BUFFER_TOO_SMALL);
    CHECK_EQUAL(buddy_init(&allocator, 64, 63, &options), BUDDY_BUFFER_TOO_SMALL);
    CHECK_OK(buddy_init(&allocator, 64, 64, &options));
    buddy_destroy(&allocator);
    options.memory = memory + 1;
    CHECK_EQUAL(buddy_init(&allocator, 64, 126, &options), BUDDY_BUFFER_TOO_SMALL);
    BuddyStatus status;
    CHECK(!buddy_create_with(64, 63, &(BuddyOptions){.access = BUDDY_ACCESS_OFFSETS}, &status));
    CHECK_EQUAL(status, BUDDY_BUFFER_TOO_SMALL);
}

TEST(alignment_in_the_callers_memory_is_that_of_the_address) {
    BuddyAllocator allocator;
    BuddyOptions options = {
        .memory = memory + 256, .metadata = metadata, .metadata_size = sizeof metadata};
    CHECK_OK(buddy_init(&allocator, 16, 8192, &options));
    CHECK(!buddy_aligned_alloc(&allocator, 512, 1) &&
          buddy_aligned_alloc(&allocator, 256, 1) == memory + 256);
    finish(&allocator);
    options.alignment = 1024;
    CHECK_OK(buddy_init(&allocator, 16, 768 + 2048, &options));
    CHECK(buddy_aligned_alloc(&allocator, 1024, 1) == memory + 1024);
    finish(&allocator);
}

TEST_ALL_MODES(offsets_manage_120_gib_that_is_not_there) {
    const uint64_t gib = 1 << 30;
    Heard heard = {0};
    BuddyOptions options = listening(mode, &heard);
    options.access = BUDDY_ACCESS_OFFSETS;
    BuddyAllocator *allocator = create(64 * KIB, 120 * gib + 5, &options);
    uint64_t offset;
    CHECK_EQUAL(buddy_stats(allocator).region_size, 120 * gib);
    CHECK_OK(buddy_alloc_offset(allocator, 1, 64 * gib, &offset));
    CHECK_EQUAL(offset, 0);
    CHECK_OK(buddy_alloc_offset(allocator, 32 * gib, 1, &offset));
    CHECK_EQUAL(offset, 64 * gib);
    CHECK_EQUAL(buddy_alloc_offset(allocator, 1, (mode >= PACKED ? 56 : 33) * gib, &offset),
                BUDDY_REFUSED);
    CHECK_EQUAL(offset, BUDDY_NO_OFFSET);
    CHECK_EQUAL(buddy_alloc_offset(allocator, 3, 1, &offset), BUDDY_BAD_ALIGNMENT);
    CHECK_EQUAL(buddy_alloc_offset(allocator, 0, 1, &offset), BUDDY_BAD_ALIGNMENT);
    CHECK_EQUAL(buddy_free_offset(allocator, 4 * gib), BUDDY_INTERIOR_POINTER);
    CHECK(heard.count == 4 && heard.last.offset == 4 * gib && !heard.last.pointer);
    CHECK_EQUAL(buddy_free_offset(allocator, BUDDY_NO_OFFSET), BUDDY_FOREIGN_POINTER);
    CHECK_OK(buddy_free_offset(allocator, 0));
    CHECK_OK(buddy_free_offset(allocator, 64 * gib));
    CHECK_EQUAL(buddy_stats(allocator).free_bytes, 120 * gib);
    finish(allocator);
}

TEST_ALL_MODES(offsets_need_no_libc) {
    BuddyOptions options = *mode;
    options.access = BUDDY_ACCESS_OFFSETS;
    options.metadata = metadata;
    options.metadata_size = buddy_metadata_size(MIB, 64 * MIB, &options);
    BuddyAllocator allocator;
    uint64_t offset;
    CHECK_OK(buddy_init(&allocator, MIB, 64 * MIB, &options));
    CHECK(buddy_alloc_offset(&allocator, 1, 64 * MIB, &offset) == BUDDY_OK && offset == 0 &&
          !buddy_region(&allocator));
    finish(&allocator);
}

TEST(an_allocator_of_offsets_deals_in_no_pointers) {
    Heard heard = {0};
    BuddyOptions options = listening(&(BuddyOptions){.access = BUDDY_ACCESS_OFFSETS}, &heard);
    BuddyAllocator *allocator = create(16, 64, &options);
    uint64_t first;
    uint64_t second;
    CHECK_OK(buddy_alloc_offset(allocator, 1, 16, &first));
    CHECK_OK(buddy_alloc_offset(allocator, 1, 16, &second));
    CHECK_OK(buddy_free(allocator, NULL));
    CHECK_EQUAL(buddy_free(allocator, (void *)(uintptr_t)second), BUDDY_FOREIGN_POINTER);
    CHECK_OK(buddy_free_offset(allocator, first));
    CHECK(!buddy_region(allocator) && !buddy_alloc(allocator, 1) &&
          heard.last.status == BUDDY_OFFSETS_ONLY);
    CHECK_LAYOUT(allocator, "P16 L16 F32");
    finish(allocator);
}

TEST_BUDDY_FITS(a_range_is_reserved_and_given_back_in_parts) {
    BuddyAllocator *allocator = create(16, 256, mode);
    CHECK_OK(buddy_free(allocator, buddy_alloc(allocator, 64)));
    CHECK_OK(buddy_reserve(allocator, 48, 160));
    CHECK_LAYOUT(allocator, "F32 F16 R16 R64 R64 R16 F16 F32");
    CHECK_OK(buddy_unreserve(allocator, 80, 64));
    CHECK_LAYOUT(allocator, "F32 F16 R16 R16 F16 F32 F16 R16 R32 R16 F16 F32");
    CHECK_EQUAL(buddy_stats(allocator).reserved_bytes, 96);
    CHECK_OK(buddy_unreserve(allocator, 48, 32));
    CHECK_OK(buddy_unreserve(allocator, 144, 64));
    CHECK_LAYOUT(allocator, "F256");
    finish(allocator);
}

TEST_ALL_MODES(a_bad_range_is_refused_with_nothing_changed) {
    BuddyAllocator *allocator = create(16, 256, mode);
    CHECK(buddy_alloc(allocator, 64));
    CHECK_OK(buddy_reserve(allocator, 128, 64));
    const uint64_t bad[][2] = {{64, 0},
                               {65, 16},
                               {72, 16},
                               {64, 8},
                               {240, 32},
                               {256, 16},
                               {0, 272},
                               {UINT64_MAX - 15, 32},
                               {32, UINT64_MAX - 15}};
    for (size_t i = 0; i < COUNT(bad); i++) {
        CHECK_EQUAL(buddy_reserve(allocator, bad[i][0], bad[i][1]), BUDDY_BAD_RANGE);
        CHECK_EQUAL(buddy_unreserve(allocator, bad[i][0], bad[i][1]), BUDDY_BAD_RANGE);
    }
    CHECK_EQUAL(buddy_reserve(allocator, 48, 32), BUDDY_RANGE_NOT_FREE);
    CHECK_EQUAL(buddy_reserve(allocator, 112, 32), BUDDY_RANGE_NOT_FREE);
    CHECK_EQUAL(buddy_unreserve(allocator, 176, 32), BUDDY_RANGE_NOT_RESERVED);
    CHECK_EQUAL(buddy_unreserve(allocator, 0, 64), BUDDY_RANGE_NOT_RESERVED);
    CHECK_LAYOUT(allocator, "L64 F64 R64 F64");
    finish(allocator);
}

TEST_ALL_MODES(nothing_is_read_before_the_metadata_or_after_the_region) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    size_t size = 256 * KIB + 8 * KIB;
    size_t whole = 2 * page + 512 * KIB;
    char *buffer = aligned_alloc(page, whole);
    BuddyOptions options = *mode;
    options.metadata = buffer + page;
    options.metadata_size = 64 * KIB;
    options.memory = buffer + whole - page - size;
    CHECK(buffer && mprotect(buffer, page, PROT_NONE) == 0 &&
          mprotect(buffer + whole - page, page, PROT_NONE) == 0);
    BuddyAllocator allocator;
    CHECK_OK(buddy_init(&allocator, 16, size, &options));
    CHECK_EQUAL(buddy_free_offset(&allocator, size - 16), BUDDY_ALREADY_FREE);
    CHECK_OK(buddy_reserve(&allocator, 0, size - 16));
    void *last = buddy_alloc(&allocator, 16);
    CHECK_OK(buddy_unreserve(&allocator, size - 64, 48));
    CHECK(buddy_realloc(&allocator, last, 64));
    finish(&allocator);
    CHECK(mprotect(buffer, whole, PROT_READ | PROT_WRITE) == 0);
    free(buffer);
}

TEST_ALL_MODES(an_allocator_that_starts_reserved_grows_into_memory_that_arrives_late) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    BuddyOptions options = *mode;
    options.start = BUDDY_START_RESERVED;
    options.memory = aligned_alloc(page, 8 * page);
    CHECK(options.memory);
    options.metadata = metadata;
    options.metadata_size = sizeof metadata;
    CHECK(mprotect(options.memory, 8 * page, PROT_NONE) == 0);
    BuddyAllocator allocator;
    CHECK_OK(buddy_init(&allocator, 256, 8 * page, &options));
    for (size_t i = 0; i < 8; i++) {
        size_t offset = i * 3 % 8 * page;
        CHECK(!buddy_alloc(&allocator, 1));
        CHECK_OK(buddy_check(&allocator));
        CHECK(mprotect((char *)options.memory + offset, page, PROT_READ | PROT_WRITE) == 0);
        CHECK_OK(buddy_unreserve(&allocator, offset, page));
        CHECK_OK(buddy_free(&allocator, buddy_alloc(&allocator, 1)));
        CHECK(buddy_alloc(&allocator, page) == (char *)options.memory + offset);
    }
    finish(&allocator);
    free(options.memory);
}

TEST_ALL_MODES(a_heap_is_rebuilt_from_an_index_in_any_order) {
    BuddyAllocator *first = create(16, MIB, mode);
    BuddyAllocator *second = create(16, MIB, mode);
    uint64_t offsets[101];
    for (size_t i = 0; i < COUNT(offsets); i++)
        CHECK_OK(buddy_alloc_offset(first, 1, i * i, &offsets[i]));
    for (size_t step = 0; step < COUNT(offsets); step++) {
        size_t i = step * 37 % COUNT(offsets);
        CHECK_OK(buddy_alloc_at(second, offsets[i], i * i));
        CHECK_EQUAL(buddy_alloc_at(second, offsets[i], i * i), BUDDY_RANGE_NOT_FREE);
    }
    CHECK_EQUAL(buddy_alloc_at(second, 0, UINT64_MAX), BUDDY_BAD_RANGE);
    CHECK_EQUAL(buddy_stats(first).largest_request, buddy_stats(second).largest_request);
    char expected[4096];
    snprintf(expected, sizeof expected, "%s", layout(first));
    CHECK_LAYOUT(second, expected);
    finish(first);
    finish(second);
}

TEST(an_alignment_below_the_basic_block_lowers_that_of_the_callers_memory_but_not_of_libcs) {
    static _Alignas(256) unsigned char image[8 * 1024];
    const size_t asked[] = {0, 1, 64};
    const size_t expected[] = {256, 16, 64};
    for (size_t i = 0; i < COUNT(asked); i++) {
        BuddyAllocator *allocator =
            create(256, sizeof image, &(BuddyOptions){.memory = image, .alignment = asked[i]});
        CHECK_EQUAL(buddy_stats(allocator).alignment, expected[i]);
        finish(allocator);
        allocator = create(256, 4096, &(BuddyOptions){.alignment = asked[i]});
        CHECK_EQUAL(buddy_stats(allocator).alignment, 4096);
        finish(allocator);
    }
}
