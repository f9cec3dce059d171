/* costs MODE RUNS: under callgrind, counts the instructions of some patterns; see costs_test.sh. */
#include "buddy_zones.h"
#include "tests/deep/counted.h"

enum { BASIC = 16, ROUNDS = 1000 };

static bool reuse(BuddyAllocator *allocator, size_t size) {
    for (size_t i = 0; i < ROUNDS; i++)
        CHECK_OK(buddy_free(allocator, buddy_alloc(allocator, size)));
    return true;
}

/* Fills the region, and frees runs of 64 basic blocks. They share a list with the request. */
static char **fragment(BuddyAllocator *allocator, size_t runs) {
    char **blocks = calloc(4 * runs, sizeof *blocks);
    CHECK(blocks);
    for (size_t i = 0; i < 4 * runs; i++)
        CHECK((blocks[i] = buddy_aligned_alloc(allocator, 2 * (size_t)BASIC,
                                               (size_t)BASIC * (i % 4 == 0 ? 64 : 2))));
    for (size_t i = 0; i < runs; i++)
        CHECK_OK(buddy_free(allocator, blocks[4 * i]));
    CHECK(!buddy_alloc(allocator, 70 * (size_t)BASIC));
    return blocks;
}

static bool free_and_be_refused(BuddyAllocator *allocator, char **blocks) {
    for (size_t i = 0; i < ROUNDS; i++) {
        CHECK_OK(buddy_free(allocator, blocks[4 * i + 2]));
        CHECK(!buddy_alloc(allocator, (70 + i % 8) * BASIC));
    }
    return true;
}

/* A cache that is full, and evicts at random until the next entry fits. */
static bool insert(BuddyAllocator *allocator, char **entries, size_t *count, size_t inserts) {
    static uint64_t state;
    for (size_t i = 0; i < inserts; i++) {
        size_t size = 1024 + (size_t)(workload_random(&state) % 256);
        while (!(entries[*count] = buddy_alloc(allocator, size))) {
            CHECK(*count != 0);
            char **victim = &entries[workload_random(&state) % *count];
            CHECK_OK(buddy_free(allocator, *victim));
            *victim = entries[--*count];
        }
        ++*count;
    }
    return true;
}

static bool be_refused_in_turn(BuddyAllocator *allocator, size_t rounds) {
    for (size_t i = 0; i < rounds; i++)
        CHECK(!buddy_alloc(allocator, 70 * (size_t)BASIC) &&
              !buddy_aligned_alloc(allocator, 4096, 64 * (size_t)BASIC));
    return true;
}

static void count_searches(size_t runs) {
    BuddyAllocator *allocator = create(BASIC, runs * KIB, PACKED);
    char **entries = calloc(runs + 1, sizeof *entries);
    size_t count = 0;
    CHECK(entries && insert(allocator, entries, &count, 4 * runs));
    COUNTED("cache", insert(allocator, entries, &count, 20 * (size_t)ROUNDS));
    free(entries);
    finish(allocator);

    allocator = create(BASIC, runs * 4096,
                       &(BuddyOptions){.fit = BUDDY_FIT_PACKED, .start = BUDDY_START_RESERVED});
    for (size_t i = 0; i < runs; i++)
        CHECK_OK(buddy_unreserve(allocator, 4096 * i + BASIC, 66 * (size_t)BASIC));
    be_refused_in_turn(allocator, 1);
    COUNTED("in-turn", be_refused_in_turn(allocator, ROUNDS));
    finish(allocator);
}

static bool be_refused(BuddyAllocator *allocator, size_t size) {
    for (size_t i = 0; i < ROUNDS; i++)
        CHECK(!buddy_alloc(allocator, size));
    return true;
}

static bool free_in_zones(BuddyZones *zones, void **blocks) {
    for (size_t i = 0; i < ROUNDS; i++)
        CHECK_OK(buddy_zones_free(zones, blocks[i]));
    return true;
}

static void count_zones(const char *name, unsigned count) {
    static void *blocks[ROUNDS];
    static BuddyZones zones;
    CHECK_OK(buddy_zones_init(&zones, NULL));
    for (unsigned number = 0; number < count; number++)
        CHECK_OK(buddy_zones_add(&zones, number, create(BASIC, 64 * KIB, DEFERRED)));
    for (unsigned i = 0; i < ROUNDS; i++)
        CHECK((blocks[i] = buddy_zones_alloc(&zones, BUDDY_ZONE(i % count), 1)));
    COUNTED(name, free_in_zones(&zones, blocks));
}

int main(int argc, char **argv) {
    CHECK(argc == 3);
    size_t runs = strtoul(argv[2], NULL, 10);
    BuddyAllocator *allocator = create(BASIC, runs * 70 * BASIC, mode_named(argv[1]));
    COUNTED("short", reuse(allocator, 100));
    COUNTED("long", reuse(allocator, 10000));
    if (allocator->fit == BUDDY_FIT_PACKED) {
        buddy_stats(allocator);
        char **blocks = fragment(allocator, runs);
        COUNTED("refusals", free_and_be_refused(allocator, blocks));
        free(blocks);
        count_searches(runs);
    }
    COUNTED("usage", buddy_usage(allocator).free_bytes != 0);
    finish(allocator);

    BuddyOptions options = *mode_named(argv[1]);
    options.peak = BUDDY_PEAK_TRACKED;
    allocator = create(BASIC, runs * 70 * BASIC, &options);
    COUNTED("tracked", reuse(allocator, 100));
    hand_out_every_byte(allocator);
    COUNTED("full-short", be_refused(allocator, 1));
    COUNTED("full-long", be_refused(allocator, 1000));
    finish(allocator);
    count_zones("one-zone", 1);
    count_zones("all-zones", BUDDY_MAX_ZONES);
    return 0;
}
