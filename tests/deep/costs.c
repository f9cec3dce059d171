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
    }
    COUNTED("usage", buddy_usage(allocator).free_bytes != 0);
    finish(allocator);

    BuddyOptions options = *mode_named(argv[1]);
    options.peak = BUDDY_PEAK_TRACKED;
    allocator = create(BASIC, runs * 70 * BASIC, &options);
    COUNTED("tracked", reuse(allocator, 100));
    finish(allocator);
    count_zones("one-zone", 1);
    count_zones("all-zones", BUDDY_MAX_ZONES);
    return 0;
}
