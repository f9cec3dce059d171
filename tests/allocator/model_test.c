#include "tests/allocator/model.h"
#include "tests/allocator/support.h"

typedef enum { LIBC, IMAGE, SECOND_BUFFER, OFFSETS_IN_LIBC, OFFSETS_IN_BUFFER, PLACES } Place;

static uint64_t draw(void *state) {
    return workload_random(state);
}

static void run(Model *model, int steps) {
    model_start(model);
    for (int step = 0; step < steps; step++)
        model_step(model);
    model_finish(model);
}

/* Returns the number of repairs. */
static uint64_t run_buddy(BuddyOptions options, Place place, uint64_t seed, bool scribbles) {
    static unsigned char memory[65 * MODEL_BLOCKS + 4096];
    static unsigned char metadata[10 * MODEL_BLOCKS + 4096];
    options.peak = (BuddyPeak)(workload_random(&seed) % 2);
    size_t basic = (size_t)16 << workload_random(&seed) % 3;
    /* Only packed fit treats blocks of over 256 basic blocks differently. */
    bool is_long = options.fit == BUDDY_FIT_PACKED && workload_random(&seed) % 4 == 0;
    size_t size = basic * (size_t)(2 + workload_random(&seed) % (is_long ? MODEL_BLOCKS - 2 : 254));
    size_t start = (size_t)(1 + workload_random(&seed) % 64);
    memset(memory, 0xA5, sizeof memory);
    if (place == IMAGE)
        size = buddy_image_size(basic, size, &options);
    if (place == IMAGE || place == SECOND_BUFFER)
        options.memory = memory + start;
    if (place == SECOND_BUFFER || place == OFFSETS_IN_BUFFER) {
        options.metadata = metadata + start;
        options.metadata_size = sizeof metadata - start;
    }
    if (place >= OFFSETS_IN_LIBC)
        options.access = BUDDY_ACCESS_OFFSETS;
    Heard heard = {0};
    if (seed % 2)
        options = listening(&options, &heard);
    Model model = {.buddy = create(basic, size, &options),
                   .fit = options.fit,
                   .tracks_peak = options.peak,
                   .scribbles = scribbles,
                   .draw = draw,
                   .source = &seed};
    run(&model, scribbles ? 200 : 1000);
    uint64_t repairs = buddy_stats(model.buddy).repairs;
    buddy_destroy(model.buddy);
    CHECK(is_filled(memory, 0xA5, start) &&
          is_filled(memory + start + size, 0xA5, sizeof memory - start - size));
    return repairs;
}

TEST(every_allowed_combination_of_options_agrees_with_the_model) {
    uint64_t seed = 0;
    for (int merge = BUDDY_MERGE_DEFAULT; merge <= BUDDY_MERGE_EAGER; merge++) {
        for (int rest = 0; rest < 6 * PLACES * 6; rest++) {
            BuddyOptions options = {.merge = (BuddyMerge)merge,
                                    .fit = (BuddyFit)(rest % 3),
                                    .start = (BuddyStart)(rest / 3 % 2)};
            if (is_built(&options) &&
                (options.merge != BUDDY_MERGE_DEFERRED || options.fit != BUDDY_FIT_EXACT))
                run_buddy(options, (Place)(rest / 6 % PLACES), seed++, false);
        }
    }
}

TEST_DEFERRED(a_program_that_keeps_changing_its_sizes_agrees_with_the_model) {
    for (uint64_t seed = 0; seed < 8; seed++) {
        uint64_t state = seed;
        Model model = {.buddy = create(16, (size_t)16 * MODEL_BLOCKS, mode),
                       .fit = mode->fit,
                       .draw = draw,
                       .source = &state};
        model_start(&model);
        for (int step = 0; step < 2000; step++) {
            if (step % 200 == 0)
                model.usual_size = (size_t)(1 + draw(&state) % ((uint64_t)32 << draw(&state) % 5));
            model_step(&model);
        }
        model_finish(&model);
        finish(model.buddy);
    }
}

TEST(the_textbook_allocator_agrees_with_the_same_model) {
    for (uint64_t seed = 1; seed <= 256; seed += 5) {
        uint64_t state = seed;
        Model model = {.textbook = textbook_create(33, (size_t)(64 * seed - 63)),
                       .draw = draw,
                       .source = &state};
        run(&model, 1000);
        CHECK(model.basic == 64 && model.count == seed &&
              !textbook_alloc(model.textbook, SIZE_MAX));
        textbook_destroy(model.textbook);
    }
    CHECK(!textbook_create(0, 64) && !textbook_create(64, 0) && !textbook_create(SIZE_MAX, 64) &&
          !textbook_create(64, SIZE_MAX));
}

#ifndef BUDDY_ANNOTATE /* which would rightly stop these writes */
TEST_ALL_MODES(writes_after_free_stay_contained_and_lose_no_memory) {
    const char *runs = getenv("DAMAGE_RUNS");
    uint64_t count = runs ? strtoul(runs, NULL, 10) : 2000;
    uint64_t repaired = 0;
    for (uint64_t seed = 0; seed < count; seed++)
        repaired += run_buddy(*mode, (Place)(seed % 3), seed, true) != 0;
    CHECK(repaired > count / 2);
}

/* Frees the blocks at 0, 32 and 64, whose buddies stay live, and overwrites one link. */
static void damage_link(const BuddyOptions *mode, size_t victim, size_t link, uint32_t junk) {
    Heard heard = {0};
    BuddyOptions options = listening(mode, &heard);
    BuddyAllocator *allocator = create(16, 96, &options);
    char *region = buddy_region(allocator);
    while (buddy_stats(allocator).free_bytes != 0)
        CHECK(buddy_alloc(allocator, 16));
    for (size_t offset = 0; offset < 96; offset += 32)
        CHECK_OK(buddy_free(allocator, region + offset));
    memcpy(region + victim + 4 * link, &junk, 4);
    CHECK_EQUAL(buddy_check(allocator), BUDDY_DAMAGED_LINKS);
    if (link == 1)
        CHECK_OK(buddy_free(allocator, region + victim + 16));
    for (size_t i = 0; i < 3 + link; i++)
        CHECK(buddy_alloc(allocator, 16));
    CHECK(heard.count == 1 && heard.last.status == BUDDY_DAMAGED_LINKS && heard.last.size == 0);
    CHECK(buddy_stats(allocator).repairs == 1 && buddy_stats(allocator).used_bytes == 96);
    finish(allocator);
}

/* In an image, the byte after the last tag is the program's own. */
TEST(a_link_to_just_past_the_end_is_not_believed) {
    static _Alignas(16) unsigned char image[1024];
    BuddyAllocator allocator;
    CHECK_OK(buddy_init(&allocator, 16, buddy_image_size(16, 256, NULL),
                        &(BuddyOptions){.memory = image}));
    memset(buddy_alloc(&allocator, 16), 96 /* the tag of a parked block */, 16);
    void *blocks[] = {buddy_alloc(&allocator, 16), buddy_alloc(&allocator, 16)};
    CHECK(buddy_free(&allocator, blocks[0]) == BUDDY_OK &&
          buddy_free(&allocator, blocks[1]) == BUDDY_OK);
    memcpy(blocks[1], &(uint32_t){16}, 4);
    CHECK(buddy_alloc(&allocator, 16) == blocks[1] && buddy_alloc(&allocator, 16) == blocks[0]);
    finish(&allocator);
}

TEST(a_cut_stack_is_mended_before_fresh_memory_is_used) {
    BuddyAllocator *allocator = create(16, 256, PACKED);
    void *blocks[] = {buddy_alloc(allocator, 16), buddy_alloc(allocator, 16)};
    CHECK(buddy_free(allocator, blocks[0]) == BUDDY_OK &&
          buddy_free(allocator, blocks[1]) == BUDDY_OK);
    memset(blocks[1], 0xFF, 16);
    CHECK(buddy_alloc(allocator, 16) == blocks[1] && buddy_alloc(allocator, 16) == blocks[0]);
    finish(allocator);
}

TEST_ALL_MODES(a_write_into_the_last_block_of_a_list_is_reported_and_repaired) {
    for (size_t alignment = 1; alignment <= 2; alignment++) { /* by the fast path, and the other */
        Heard heard = {0};
        BuddyOptions options = listening(mode, &heard);
        BuddyAllocator *allocator = create(16, 32, &options);
        void *block = buddy_alloc(allocator, 16);
        CHECK(buddy_alloc(allocator, 16) && buddy_free(allocator, block) == BUDDY_OK);
        memset(block, 0x41, 16);
        CHECK((alignment == 1 ? buddy_alloc(allocator, 16)
                              : buddy_aligned_alloc(allocator, 2, 16)) == block);
        CHECK(heard.count == 1 && heard.last.status == BUDDY_DAMAGED_LINKS);
        CHECK_OK(buddy_check(allocator));
        CHECK_EQUAL(buddy_stats(allocator).repairs, 1);
        finish(allocator);
    }
}

TEST_ALL_MODES(a_damaged_link_is_reported_and_repaired_before_a_refusal) {
    const uint32_t junk[] = {UINT32_MAX /* cuts the list */,
                             0 /* skips a block */,
                             4 /* itself */,
                             1 /* live */,
                             6,
                             1000000};
    for (size_t i = 0; i < COUNT(junk); i++)
        damage_link(mode, 64, 0, junk[i]);
    if (mode == EAGER || mode == EXACT)
        damage_link(mode, 32, 1, 2);
}
#endif

/* The fast paths serve only pointers, and memtest's search for a size uses only offsets. */
TEST_ALL_MODES(calls_by_pointer_and_by_offset_give_the_same_places) {
    for (uint64_t seed = 0; seed < 24; seed++) {
        BuddyOptions options = *mode;
        options.peak = (BuddyPeak)(seed % 2);
        BuddyAllocator *pointers = create(16, 8 * KIB << seed % 8, &options);
        options.access = BUDDY_ACCESS_OFFSETS;
        BuddyAllocator *offsets = create(16, 8 * KIB << seed % 8, &options);
        char *region = buddy_region(pointers);
        char *held[100] = {0};
        for (uint64_t step = 0, state = seed; step < 5000; step++) {
            char **block = &held[draw(&state) % COUNT(held)];
            size_t size = (size_t)(draw(&state) % ((uint64_t)32 << draw(&state) % 9));
            uint64_t offset = *block ? (uint64_t)(*block - region) : 0;
            if (*block && draw(&state) % 2) {
                CHECK(buddy_free(pointers, *block) == BUDDY_OK &&
                      buddy_free_offset(offsets, offset) == BUDDY_OK);
                *block = NULL;
                continue;
            }
            BuddyStatus status =
                (*block ? buddy_realloc_offset : buddy_alloc_offset)(offsets, 1, size, &offset);
            char *given = buddy_realloc(pointers, *block, size);
            CHECK(given == (status == BUDDY_OK ? region + offset : NULL));
            *block = given ? given : *block;
        }
        CHECK_EQUAL(buddy_usage(pointers).peak_used_bytes, buddy_usage(offsets).peak_used_bytes);
        finish(pointers);
        finish(offsets);
    }
}
