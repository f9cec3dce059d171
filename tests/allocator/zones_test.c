#include "buddy_zones.h"
#include "tests/allocator/support.h"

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
    CHECK_EQUAL(buddy_zones_init(&zones, &(BuddyZonesOptions){.spare = {0, 0, 0, 1}}),
                BUDDY_BAD_OPTIONS);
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
    CHECK_OK(buddy_zones_add(&zones, 0, bank_at(0, middle)));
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
