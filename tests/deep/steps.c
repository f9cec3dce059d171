/* steps PATTERN MODE MIB: prints what calls cost in a region of that size; see costs_test.sh.
 *
 * A step is a basic block of machine code. The allocator must be compiled with
 * -fsanitize-coverage=trace-pc, and this file without. */
#include "tests/deep/counted.h"

enum { BASIC = 16, PARKED_BLOCKS = 500000, NEW_BLOCKS = 1000000 };

static uint64_t steps;
static void *blocks[PARKED_BLOCKS];

/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the compiler calls it
 */
void __sanitizer_cov_trace_pc(void) {
    steps++;
}

/* The longest call, when a program turns from one size to another. */
static uint64_t longest_pause(BuddyAllocator *heap) {
    for (size_t i = 0; i < PARKED_BLOCKS; i++)
        CHECK((blocks[i] = buddy_alloc(heap, 32)));
    for (size_t i = 0; i < PARKED_BLOCKS; i++)
        CHECK_OK(buddy_free(heap, blocks[i]));
    uint64_t longest = 0;
    for (size_t i = 0; i < NEW_BLOCKS; i++) {
        steps = 0;
        CHECK(buddy_alloc(heap, 100));
        longest = steps > longest ? steps : longest;
    }
    CHECK(buddy_merge(heap, 0) < PARKED_BLOCKS / 10);
    return longest;
}

/* The mean call, when one request is made until it fails, and most runs are a little too short. */
static uint64_t repeated_search(BuddyAllocator *heap) {
    const size_t wanted = 1200;
    uint64_t state = 1;
    size_t count = 0;
    while ((blocks[count] = buddy_alloc(heap, 1024 + (size_t)(workload_random(&state) % 256))))
        count++;
    size_t fitting = 0;
    for (size_t i = 0; i + 1 < count; i += 2) {
        fitting += buddy_usable_size(heap, blocks[i]) >= wanted;
        CHECK_OK(buddy_free(heap, blocks[i]));
    }
    size_t served = 0;
    for (steps = 0; buddy_alloc(heap, wanted);)
        served++;
    CHECK(served == fitting || served == fitting + 1); /* the region's end may have room too */
    CHECK(served != 0);
    return steps / served;
}

int main(int argc, char **argv) {
    CHECK(argc == 4);
    BuddyAllocator *heap = create(BASIC, strtoul(argv[3], NULL, 10) * MIB, mode_named(argv[2]));
    uint64_t cost = strcmp(argv[1], "pause") == 0 ? longest_pause(heap) : repeated_search(heap);
    CHECK(cost != 0);
    printf("%llu\n", (unsigned long long)cost);
    return 0;
}
