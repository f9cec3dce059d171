#include "buddy_zones.h"
#include "tests/allocator/support.h"

#include <setjmp.h>

enum { BANK = 1024 };

/* Side by side, so that one zone ends where the next begins. */
static _Alignas(BANK) char banks[BUDDY_MAX_ZONES + 1][BANK];
static unsigned char metadata[BUDDY_MAX_ZONES + 1][BUDDY_METADATA_SIZE(16, BANK)];
static BuddyAllocator allocators[BUDDY_MAX_ZONES + 1];
static BuddyZones zones;
static Heard heard;
static size_t depth, locks, grown;

static BuddyAllocator *bank_at(size_t i, char *memory) {
    BuddyOptions options = listening(DEFERRED, &heard);
    options.memory = memory;
    options.metadata = metadata[i];
    options.metadata_size = sizeof metadata[i];
    CHECK_OK(buddy_init(&allocators[i], 16, BANK, &options));
    return &allocators[i];
}

static BuddyAllocator *bank(size_t i) {
    return bank_at(i, banks[i]);
}

static void lock(void *context) {
    CHECK(context == &depth && depth++ == 0);
    locks++;
}

static void unlock(void *context) {
    CHECK(context == &depth && --depth == 0);
}

static void hear_under_the_lock(void *context, const BuddyEvent *event) {
    CHECK_EQUAL(depth, 1);
    hear(context, event);
}

/* Declines 999 bytes, and for 998 offers a zone that is there already. */
static BuddyAllocator *grow(void *context, unsigned number, size_t alignment, size_t size) {
    CHECK(context == &depth && depth == 1 && alignment == 1);
    grown++;
    return size == 999 ? NULL : size == 998 ? &allocators[0] : bank(number);
}

static void start(size_t count) {
    CHECK_OK(buddy_zones_init(
        &zones, &(BuddyZonesOptions){.lock = lock, .unlock = unlock, .context = &depth}));
    for (unsigned number = 0; number < count; number++)
        CHECK_OK(buddy_zones_add(&zones, number, bank(number)));
}

TEST(the_structs_keep_the_size_and_layout_of_version_1_2) {
    typedef struct {
        void (*functions[3])(void);
        void *context;
        size_t spare[4];
    } OldOptions;
    typedef struct {
        OldOptions options;
        void *allocators[32];
        uint32_t present;
        uintptr_t starts[32], lasts[32];
        unsigned char numbers[32];
        unsigned count;
    } OldZones;
    CHECK_EQUAL(sizeof(BuddyZonesOptions), sizeof(OldOptions));
    CHECK_EQUAL(offsetof(BuddyZonesOptions, context), offsetof(OldOptions, context));
    CHECK_EQUAL(offsetof(BuddyZonesOptions, refused), offsetof(OldOptions, spare));
    CHECK_EQUAL(sizeof(BuddyZones), sizeof(OldZones));
}

TEST(every_call_holds_the_lock_once_while_it_works) {
    start(0);
    CHECK(buddy_zones_add(&zones, 0, bank(0)) == BUDDY_OK && locks == 1);
    allocators[0].callback = hear_under_the_lock;
    CHECK(buddy_zones_alloc(&zones, 1, 16) == banks[0] && locks == 2);
    CHECK(buddy_zones_realloc(&zones, 1, banks[0], 32) == banks[0] && locks == 3);
    CHECK(buddy_zones_aligned_realloc(&zones, 1, banks[0], 64, 64) == banks[0] && locks == 4);
    CHECK(buddy_zones_usable_size(&zones, banks[0]) == 64 && locks == 5);
    CHECK(!buddy_zones_realloc(&zones, 1, banks[0], BANK + 1) && locks == 6);
    CHECK(!buddy_zones_aligned_alloc(&zones, 1, 64, BANK) && locks == 7);
    CHECK(buddy_zones_free(&zones, banks[0]) == BUDDY_OK && locks == 8);
    CHECK(buddy_zones_free(&zones, banks[0]) == BUDDY_ALREADY_FREE && locks == 9);
    CHECK(buddy_zones_remove(&zones, 0) == BUDDY_OK && locks == 10);
    CHECK(heard.count == 3 && depth == 0);
}

TEST(a_request_falls_back_through_the_zones_that_it_names) {
    start(3);
    CHECK(buddy_zones_alloc(&zones, BUDDY_ZONE(1) | BUDDY_ZONE(2), BANK) == banks[1]);
    CHECK(!buddy_zones_alloc(&zones, BUDDY_ZONE(1) | BUDDY_ZONE(9), 1) &&
          !buddy_zones_alloc(&zones, 0, 1));
    CHECK(buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, 1) == banks[0]);
    CHECK(buddy_zones_aligned_alloc(&zones, BUDDY_ANY_ZONE, BANK, 1) == banks[2]);
    CHECK(locks == 8 && depth == 0);
}

TEST(every_zone_is_found_from_an_address_as_zones_come_and_go) {
    start(0);
    uint64_t state = 1;
    BuddyZoneSet present = 0;
    for (unsigned step = 0; step < 400; step++) {
        unsigned number = step < 32 ? step : (unsigned)(workload_random(&state) % 32);
        CHECK_OK(present & BUDDY_ZONE(number)
                     ? buddy_zones_remove(&zones, number)
                     : buddy_zones_add(&zones, number, bank(number * 13 % 32)));
        present ^= BUDDY_ZONE(number);
        for (number = 0; number < 32; number++) {
            char *block = banks[number * 13 % 32];
            bool is_there = (present & BUDDY_ZONE(number)) != 0;
            CHECK(buddy_zones_alloc(&zones, BUDDY_ZONE(number), BANK) == (is_there ? block : NULL));
            CHECK_EQUAL(buddy_zones_usable_size(&zones, block), is_there ? BANK : 0);
            CHECK_EQUAL(buddy_zones_free(&zones, block + BANK - 1),
                        is_there ? BUDDY_INTERIOR_POINTER : BUDDY_FOREIGN_POINTER);
            CHECK_EQUAL(buddy_zones_free(&zones, block),
                        is_there ? BUDDY_OK : BUDDY_FOREIGN_POINTER);
        }
    }
}

TEST(a_wrong_pointer_gets_the_same_status_from_zones) {
    CHECK_OK(buddy_zones_init(&zones, NULL));
    CHECK(buddy_zones_free(&zones, banks) == BUDDY_FOREIGN_POINTER &&
          !buddy_zones_realloc(&zones, 1, banks, 1));
    CHECK(buddy_zones_usable_size(&zones, banks) == 0 &&
          buddy_zones_free(&zones, NULL) == BUDDY_OK);
    start(2);
    char *block = buddy_zones_alloc(&zones, BUDDY_ZONE(1), 32);
    const struct {
        void *pointer;
        BuddyStatus status;
    } cases[] = {{block + 16, BUDDY_INTERIOR_POINTER},
                 {block + 32, BUDDY_ALREADY_FREE},
                 {banks[2], BUDDY_FOREIGN_POINTER},
                 {(void *)16, BUDDY_FOREIGN_POINTER},
                 {(void *)UINTPTR_MAX, BUDDY_FOREIGN_POINTER}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        CHECK_EQUAL(buddy_zones_free(&zones, cases[i].pointer), cases[i].status);
        CHECK(!buddy_zones_realloc(&zones, BUDDY_ZONE(0), cases[i].pointer, 1));
        CHECK(heard.count == 2 * i + 2 && heard.last.status == cases[i].status);
    }
}

TEST(realloc_leaves_its_zone_only_if_it_must) {
    start(2);
    char *block = memset(buddy_zones_realloc(&zones, BUDDY_ZONE(1), NULL, 100), 3, 100);
    CHECK(buddy_zones_realloc(&zones, BUDDY_ANY_ZONE, block, 512) == banks[1]);
    CHECK(buddy_zones_alloc(&zones, BUDDY_ZONE(1), 1) &&
          !buddy_zones_realloc(&zones, BUDDY_ZONE(1), block, 600));
    block = buddy_zones_realloc(&zones, BUDDY_ANY_ZONE, block, 600);
    CHECK(block == banks[0] && is_filled(block, 3, 100) &&
          buddy_usage(&allocators[1]).used_bytes == 16);
    block = buddy_zones_realloc(&zones, BUDDY_ZONE(1), block, 50);
    CHECK(block >= banks[1] && is_filled(block, 3, 50) &&
          buddy_usage(&allocators[0]).used_bytes == 0);
    CHECK_OK(buddy_check(&allocators[1]));
}

TEST(aligned_realloc_keeps_the_alignment_in_its_own_zone_and_in_another) {
    start(2);
    CHECK(buddy_zones_alloc(&zones, BUDDY_ZONE(0), 16) == banks[0]);
    CHECK(buddy_zones_alloc(&zones, BUDDY_ZONE(1), 16) == banks[1]);
    CHECK(buddy_zones_aligned_realloc(&zones, BUDDY_ZONE(0), NULL, 256, 16) == banks[0] + 256);
    char *block = memset(banks[0] + 256, 5, 16);
    block = buddy_zones_aligned_realloc(&zones, BUDDY_ANY_ZONE, block, 512, 32);
    CHECK(block == banks[0] + 512 && is_filled(block, 5, 16));
    block = buddy_zones_aligned_realloc(&zones, BUDDY_ZONE(1), block, 512, 32);
    CHECK(block == banks[1] + 512 && is_filled(block, 5, 16));
    CHECK_EQUAL(buddy_usage(&allocators[0]).used_bytes, 16);
    const size_t impossible[] = {0, 3, BANK};
    for (size_t i = 0; i < COUNT(impossible); i++)
        CHECK(!buddy_zones_aligned_realloc(&zones, BUDDY_ANY_ZONE, block, impossible[i], 32));
    CHECK(buddy_zones_usable_size(&zones, block) != 0 && is_filled(block, 5, 16));
}

static BuddyAllocator *made;
static size_t told_alignment, told_size;

/* The smallest zone that serves the request, in the mode that is the context. */
static BuddyAllocator *grow_to_fit(void *context, unsigned number, size_t alignment, size_t size) {
    BuddyOptions options = *(const BuddyOptions *)context;
    options.alignment = told_alignment = alignment;
    told_size = size;
    CHECK_EQUAL(number, 1);
    const uint64_t needed = buddy_rounded_size(16, size > alignment ? size : alignment, &options);
    return made = create(16, needed, &options);
}

TEST_ALL_MODES(grow_is_told_enough_to_make_a_zone_that_serves_the_request) {
    BuddyOptions options = *mode;
    CHECK_OK(
        buddy_zones_init(&zones, &(BuddyZonesOptions){.grow = grow_to_fit, .context = &options}));
    CHECK_OK(buddy_zones_add(&zones, 0, bank(0)));
    for (size_t alignment = 1; alignment <= 64 * KIB; alignment *= 2)
        for (size_t size = BANK + 1; size < 8 * KIB; size += 1001) {
            void *block = size % 2 ? buddy_zones_alloc(&zones, BUDDY_ZONE(0), 1) : NULL;
            block = buddy_zones_aligned_realloc(&zones, BUDDY_ANY_ZONE, block, alignment, size);
            CHECK(block && (uintptr_t)block % alignment == 0);
            CHECK(told_alignment == alignment && told_size == size);
            CHECK_OK(buddy_zones_free(&zones, block));
            CHECK_OK(buddy_zones_remove(&zones, 1));
            finish(made);
        }
}

static Heard failures;

static void hear_failure(void *context, const BuddyEvent *event) {
    CHECK(context == &depth && depth == 0);
    CHECK(event->offset == BUDDY_NO_OFFSET && !event->pointer);
    hear(&failures, event);
}

static bool has_failed(size_t count, BuddyStatus status, size_t size) {
    return failures.count == count && failures.last.status == status && failures.last.size == size;
}

TEST(refused_hears_once_of_each_request_that_no_zone_serves) {
    const BuddyZonesOptions options = {
        .lock = lock, .unlock = unlock, .grow = grow, .context = &depth, .refused = hear_failure};
    CHECK_OK(buddy_zones_init(&zones, &options));
    CHECK(!buddy_zones_realloc(&zones, BUDDY_ANY_ZONE, banks, 1));
    CHECK(buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, 512) == banks[0]);
    CHECK(buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, 512) == banks[0] + 512);
    CHECK(buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, 256) == banks[1]);
    CHECK(buddy_zones_realloc(&zones, BUDDY_ZONE(1), banks[0], 512) == banks[1] + 512);
    CHECK(buddy_zones_realloc(&zones, BUDDY_ANY_ZONE, banks[1], 200) == banks[1]);
    CHECK(!buddy_zones_realloc(&zones, BUDDY_ANY_ZONE, banks[1] + 16, 1));
    CHECK(heard.count == 2 && grown == 2 && failures.count == 0);
    CHECK(!buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, 999));
    CHECK(grown == 3 && has_failed(1, BUDDY_REFUSED, 999));
    CHECK(!buddy_zones_realloc(&zones, BUDDY_ANY_ZONE, banks[1], 998));
    CHECK(grown == 4 && has_failed(2, BUDDY_REFUSED, 998));
    CHECK(!buddy_zones_realloc(&zones, 0, NULL, 5) && has_failed(3, BUDDY_REFUSED, 5));
    CHECK(!buddy_zones_aligned_alloc(&zones, 1, 3, 6) && has_failed(4, BUDDY_BAD_ALIGNMENT, 6));
    CHECK(!buddy_zones_aligned_realloc(&zones, 3, banks[1], 0, 7));
    CHECK(has_failed(5, BUDDY_BAD_ALIGNMENT, 7));
}

TEST(the_callback_adds_a_zone_when_all_refuse) {
    CHECK_OK(buddy_zones_init(
        &zones,
        &(BuddyZonesOptions){.lock = lock, .unlock = unlock, .grow = grow, .context = &depth}));
    CHECK(buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, BANK) == banks[0]);
    CHECK(!buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, 999) &&
          !buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, 998));
    CHECK(!buddy_zones_aligned_alloc(&zones, BUDDY_ANY_ZONE, 3, 1) &&
          !buddy_zones_aligned_alloc(&zones, BUDDY_ANY_ZONE, 0, 1));
    CHECK(buddy_zones_alloc(&zones, BUDDY_ZONE(31), BANK) == banks[31]);
    for (size_t number = 1; number < 31; number++)
        CHECK(buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, BANK) == banks[number]);
    CHECK(!buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, 1) && grown == 34);
}

TEST(a_zone_that_cannot_be_added_or_removed_says_why) {
    CHECK_EQUAL(buddy_zones_init(&zones, &(BuddyZonesOptions){.lock = lock}), BUDDY_BAD_OPTIONS);
    for (size_t i = 0; i < COUNT(zones.options.spare); i++) {
        BuddyZonesOptions options = {0};
        options.spare[i] = 1;
        CHECK_EQUAL(buddy_zones_init(&zones, &options), BUDDY_BAD_OPTIONS);
    }
    start(1);
    BuddyAllocator *offsets = create(16, BANK, &(BuddyOptions){.access = BUDDY_ACCESS_OFFSETS});
    CHECK_EQUAL(buddy_zones_add(&zones, 1, offsets), BUDDY_OFFSETS_ONLY);
    finish(offsets);
    CHECK_EQUAL(buddy_zones_add(&zones, 32, bank(1)), BUDDY_TOO_LARGE);
    CHECK_EQUAL(buddy_zones_add(&zones, 0, bank(1)), BUDDY_BAD_OPTIONS);
    CHECK_EQUAL(buddy_zones_add(&zones, 1, bank_at(1, (char *)banks + BANK - 16)), BUDDY_BAD_RANGE);
    void *block = buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, 1);
    CHECK(buddy_zones_remove(&zones, 1) == BUDDY_BAD_RANGE &&
          buddy_zones_remove(&zones, 32) == BUDDY_BAD_RANGE);
    CHECK_EQUAL(buddy_zones_remove(&zones, 0), BUDDY_RANGE_NOT_FREE);
    CHECK(buddy_zones_free(&zones, block) == BUDDY_OK && buddy_zones_remove(&zones, 0) == BUDDY_OK);
}

TEST(a_region_may_touch_a_zone_on_either_side_but_not_overlap_it) {
    start(0);
    char *const middle = (char *)banks + 2 * (size_t)BANK;
    CHECK_OK(buddy_zones_add(&zones, 31, bank_at(0, middle)));
    for (ptrdiff_t distance = -BANK; distance <= BANK; distance += 16) {
        const bool touches = distance == -BANK || distance == BANK;
        CHECK_EQUAL(buddy_zones_add(&zones, 1, bank_at(1, middle + distance)),
                    touches ? BUDDY_OK : BUDDY_BAD_RANGE);
        CHECK_EQUAL(buddy_zones_remove(&zones, 1), touches ? BUDDY_OK : BUDDY_BAD_RANGE);
    }
    CHECK_OK(buddy_reserve(&allocators[0], BANK / 2, BANK / 2));
    CHECK_EQUAL(buddy_zones_add(&zones, 1, bank_at(1, middle + BANK - 16)), BUDDY_BAD_RANGE);
}

TEST(adding_a_zone_leaves_its_parked_blocks_parked) {
    start(1);
    CHECK(buddy_alloc(bank(1), 256) == banks[1]);
    CHECK_OK(buddy_free(&allocators[1], banks[1]));
    CHECK_LAYOUT(&allocators[1], "P256 F256 F512");
    CHECK_OK(buddy_zones_add(&zones, 1, &allocators[1]));
    CHECK_LAYOUT(&allocators[1], "P256 F256 F512");
}

TEST(zones_that_are_too_small_do_not_use_up_the_numbers) {
    CHECK_OK(buddy_zones_init(
        &zones,
        &(BuddyZonesOptions){.lock = lock, .unlock = unlock, .grow = grow, .context = &depth}));
    for (size_t i = 0; i < 40; i++)
        CHECK(!buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, 2 * (size_t)BANK - i));
    CHECK(grown == 1 && buddy_zones_alloc(&zones, BUDDY_ZONE(5), BANK) == banks[5]);
    CHECK_OK(buddy_zones_free(&zones, banks[5]));
    for (size_t number = 0; number < BUDDY_MAX_ZONES; number++)
        CHECK(buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, BANK) ==
              banks[number == 1 ? 5 : number - (number > 1 && number <= 5)]);
}

static void (*on_refusal)(void);
static void *victim;

static void call_once(void *context, const BuddyEvent *event) {
    void (*action)(void) = on_refusal;
    on_refusal = NULL;
    if (action && !context && event->status == BUDDY_REFUSED)
        action();
}

/* Zone 1 is full, and its refusal leads to `action`. Zones 2 and 3 are empty. */
static void start_with(void (*action)(void)) {
    CHECK_OK(buddy_zones_init(&zones, NULL));
    for (unsigned number = 1; number <= 3; number++) {
        CHECK_OK(buddy_zones_add(&zones, number, bank(number)));
        allocators[number].callback = call_once;
        allocators[number].callback_context = NULL;
    }
    victim = memset(buddy_zones_alloc(&zones, BUDDY_ZONE(1), BANK / 2), 7, BANK / 2);
    CHECK(buddy_zones_alloc(&zones, BUDDY_ZONE(1), BANK / 2));
    on_refusal = action;
}

static void destroy_zone(unsigned number) {
    CHECK_OK(buddy_zones_remove(&zones, number));
    memset(&allocators[number], 0xFF, sizeof allocators[number]);
}

static void destroy_the_next_zone(void) {
    destroy_zone(2);
}

static void add_a_lower_zone(void) {
    CHECK_OK(buddy_zones_add(&zones, 0, bank(0)));
}

static void shrink_the_victim(void) {
    CHECK(buddy_zones_realloc(&zones, BUDDY_ZONE(1), victim, 16) == victim);
}

static void destroy_the_victim_and_its_zone(void) {
    buddy_reset(&allocators[1]);
    destroy_zone(1);
}

static void pass_the_victims_memory_to_another_zone(void) {
    destroy_the_victim_and_its_zone();
    CHECK_OK(buddy_zones_add(&zones, 0, bank_at(0, banks[1])));
}

TEST(a_refusals_callback_may_change_the_zones_in_mid_request) {
    start_with(destroy_the_next_zone);
    CHECK(buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, 1) == banks[3]);
    start_with(add_a_lower_zone);
    CHECK(buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, 1) == banks[0]);
}

TEST(a_refusals_callback_may_change_the_block_that_is_being_resized) {
    start_with(shrink_the_victim);
    CHECK(buddy_zones_realloc(&zones, BUDDY_ANY_ZONE, victim, BANK) == banks[2]);
    CHECK(is_filled(banks[2], 7, 16) && banks[2][16] != 7);
    for (unsigned number = 0; number <= 2; number += 2) {
        start_with(number ? destroy_the_victim_and_its_zone
                          : pass_the_victims_memory_to_another_zone);
        CHECK(!buddy_zones_realloc(&zones, BUDDY_ANY_ZONE, victim, BANK));
        CHECK_EQUAL(buddy_usage(&allocators[number]).used_bytes, 0);
    }
}

static void replace_zone_1(void) {
    destroy_the_victim_and_its_zone();
    CHECK_OK(buddy_zones_add(&zones, 1, bank(1))); /* with the same handle and the same region */
}

static void replace_zone_1_and_allocate(void) {
    replace_zone_1();
    CHECK(buddy_zones_alloc(&zones, BUDDY_ZONE(3), 1) == banks[3]);
}

static void let_zone_2_replace_zone_1(void) {
    on_refusal = replace_zone_1;
}

static void replace_zone_1_in_an_inner_request(void) {
    on_refusal = replace_zone_1;
    CHECK(!buddy_zones_alloc(&zones, BUDDY_ZONE(1), BANK + 1));
}

TEST(a_zone_that_is_replaced_under_its_number_is_asked) {
    void (*const actions[])(void) = {replace_zone_1, replace_zone_1_and_allocate,
                                     let_zone_2_replace_zone_1, replace_zone_1_in_an_inner_request};
    for (size_t i = 0; i < COUNT(actions); i++) {
        start_with(actions[i]);
        CHECK(buddy_zones_alloc(&zones, BUDDY_ZONE(2), BANK) == banks[2]);
        CHECK(buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, BANK) == banks[1]);
        CHECK_EQUAL(buddy_usage(&allocators[2]).refusals, actions[i] == let_zone_2_replace_zone_1);
    }
}

TEST(a_new_zone_that_the_request_does_not_name_is_not_asked) {
    start_with(add_a_lower_zone);
    CHECK(!buddy_zones_alloc(&zones, BUDDY_ZONE(1), 1) && !on_refusal);
    CHECK_EQUAL(buddy_usage(&allocators[1]).refusals, 1);
}

static void replace_zone_0_each_time(void *context, const BuddyEvent *event) {
    hear(context, event);
    CHECK(heard.count < 10);
    destroy_zone(0);
    CHECK_OK(buddy_zones_add(&zones, 0, bank(0)));
    allocators[0].callback = replace_zone_0_each_time;
}

TEST(a_request_tries_only_one_replacement_for_each_number) {
    CHECK_OK(buddy_zones_init(&zones, NULL));
    CHECK_OK(buddy_zones_add(&zones, 0, bank(0)));
    allocators[0].callback = replace_zone_0_each_time;
    CHECK(!buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, BANK + 1));
    CHECK_EQUAL(heard.count, 2);
}

static BuddyAllocator *grow_by_replacing(void *context, unsigned number, size_t alignment,
                                         size_t size) {
    CHECK(!context && number == 0 && alignment == 1 && size == BANK);
    replace_zone_1();
    return NULL;
}

TEST(a_zone_that_grow_replaces_is_asked) {
    start_with(NULL);
    zones.options.grow = grow_by_replacing;
    CHECK(buddy_zones_alloc(&zones, BUDDY_ZONE(0) | BUDDY_ZONE(1), BANK) == banks[1]);
}

static void take_the_victims_address(void) {
    CHECK(buddy_zones_alloc(&zones, BUDDY_ZONE(1), BANK / 2) == victim);
}

static void free_the_victim_and_allocate(void) {
    CHECK_OK(buddy_zones_free(&zones, victim));
    take_the_victims_address();
}

static void replace_the_victims_zone_and_allocate(void) {
    replace_zone_1();
    take_the_victims_address();
}

static void move_another_block_to_the_victims_address(void) {
    CHECK_OK(buddy_free(&allocators[1], victim));
    void *const other = buddy_zones_alloc(&zones, BUDDY_ZONE(3), 1);
    CHECK(buddy_zones_realloc(&zones, BUDDY_ZONE(1), other, BANK / 2) == victim);
}

static void fail_to_resize_another_block(void) {
    CHECK(!buddy_zones_realloc(&zones, BUDDY_ZONE(1), banks[1] + BANK / 2, BANK));
}

static void reuse_the_victim_in_an_inner_resizing(void) {
    on_refusal = free_the_victim_and_allocate;
    fail_to_resize_another_block();
}

TEST(a_new_block_at_the_address_of_the_one_being_resized_is_left_alone) {
    void (*const actions[])(void) = {
        free_the_victim_and_allocate, replace_the_victims_zone_and_allocate,
        move_another_block_to_the_victims_address, reuse_the_victim_in_an_inner_resizing};
    for (size_t i = 0; i < COUNT(actions); i++) {
        start_with(actions[i]);
        CHECK(!buddy_zones_realloc(&zones, BUDDY_ANY_ZONE, victim, BANK));
        CHECK_EQUAL(buddy_zones_usable_size(&zones, victim), BANK / 2);
        CHECK_EQUAL(buddy_usage(&allocators[2]).used_bytes, 0);
        CHECK(buddy_zones_realloc(&zones, BUDDY_ZONE(2), victim, BANK) == banks[2]);
    }
}

static void allocate_and_resize_other_blocks(void) {
    void *const other = buddy_zones_alloc(&zones, BUDDY_ZONE(3), 1);
    CHECK(buddy_zones_realloc(&zones, BUDDY_ZONE(3), other, BANK) == banks[3]);
    fail_to_resize_another_block();
}

TEST(a_resizing_succeeds_if_its_callback_touches_only_other_blocks) {
    start_with(allocate_and_resize_other_blocks);
    CHECK(buddy_zones_realloc(&zones, BUDDY_ANY_ZONE, victim, BANK) == banks[2]);
    CHECK(!on_refusal && is_filled(banks[2], 7, BANK / 2));
}

static jmp_buf escape;

static void jump_out(void) {
    longjmp(escape, 1);
}

TEST(the_zones_still_work_after_a_callback_leaves_by_longjmp) {
    start_with(jump_out);
    if (setjmp(escape) == 0) {
        buddy_zones_realloc(&zones, BUDDY_ANY_ZONE, victim, BANK);
        CHECK(!"the callback returned");
    }
    CHECK(buddy_zones_realloc(&zones, BUDDY_ANY_ZONE, victim, BANK) == banks[2]);
    CHECK(is_filled(banks[2], 7, BANK / 2));
}

TEST(the_highest_address_never_leads_to_a_zone_that_was_removed) {
    start(BUDDY_MAX_ZONES);
    for (unsigned number = BUDDY_MAX_ZONES - 1; number > 0; number--) {
        destroy_zone(number);
        CHECK_EQUAL(buddy_zones_free(&zones, (void *)UINTPTR_MAX), BUDDY_FOREIGN_POINTER);
        CHECK_EQUAL(heard.count, BUDDY_MAX_ZONES - number);
    }
}

TEST(grow_is_called_again_once_the_zone_that_was_too_small_is_removed) {
    CHECK_OK(buddy_zones_init(
        &zones,
        &(BuddyZonesOptions){.lock = lock, .unlock = unlock, .grow = grow, .context = &depth}));
    CHECK(buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, BANK) == banks[0]);
    CHECK(!buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, BANK + 1) && grown == 2);
    CHECK(!buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, BANK + 1) && grown == 2);
    CHECK_OK(buddy_zones_remove(&zones, 1));
    CHECK(buddy_zones_alloc(&zones, BUDDY_ANY_ZONE, BANK) == banks[1] && grown == 3);
}
