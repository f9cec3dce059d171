/* worst_case FIT ORDERS: provokes the longest calls in a region of 2^ORDERS basic blocks, with
 * eager merging. Run under callgrind, it writes a count for each call; see worst_case.sh. */
#include "tests/allocator/support.h"

#include <valgrind/callgrind.h>

enum { BASIC = 16 };

#define COUNTED(name, call)                                                                        \
    do {                                                                                           \
        CALLGRIND_ZERO_STATS;                                                                      \
        CHECK(call);                                                                               \
        CALLGRIND_DUMP_STATS_AT(name);                                                             \
    } while (0)

static BuddyAllocator *allocator;

/* Leaves the lower half empty. The upper half then gives every list a member, and each `round`
 * one more, so that every link has a neighbour to check and to write. */
static void crowd_the_lists(size_t half, size_t round) {
    for (size_t size = BASIC; size <= half / 8; size *= 2)
        CHECK_OK(buddy_unreserve(allocator, half + round * (half / 2) + 2 * size, size));
}

static void provoke(const BuddyOptions *mode, size_t half, size_t size) {
    BuddyOptions options = *mode;
    options.start = BUDDY_START_RESERVED;
    allocator = create(BASIC, 2 * half, &options);
    CHECK_OK(buddy_unreserve(allocator, 0, half));
    char *block = NULL;
    COUNTED("buddy_alloc", block = buddy_alloc(allocator, size)); /* splits every order */
    crowd_the_lists(half, 0);
    COUNTED("buddy_free", buddy_free(allocator, block) == BUDDY_OK);
    COUNTED("buddy_alloc", block = buddy_alloc(allocator, half / 2 + size % (half / 2)));
    COUNTED("buddy_realloc", block = buddy_realloc(allocator, block, half - BASIC));
    COUNTED("buddy_realloc", block = buddy_realloc(allocator, block, size));
    crowd_the_lists(half, 1);
    COUNTED("buddy_free", buddy_free(allocator, block + half - 1) != BUDDY_OK);
    COUNTED("buddy_free", buddy_free(allocator, block) == BUDDY_OK);
    COUNTED("buddy_alloc", block = buddy_alloc(allocator, half - BASIC));
    COUNTED("buddy_realloc", block = buddy_realloc(allocator, block, size));
    COUNTED("buddy_realloc", block = buddy_realloc(allocator, block, half - BASIC));
    COUNTED("buddy_free", buddy_free(allocator, block) == BUDDY_OK);
    while (buddy_stats(allocator).free_bytes != 0)
        CHECK(buddy_alloc(allocator, (size_t)buddy_stats(allocator).largest_request));
    COUNTED("buddy_alloc", !buddy_alloc(allocator, BASIC)); /* looks at every list */
    buddy_destroy(allocator);
}

int main(int argc, char **argv) {
    CHECK(argc == 3);
    const BuddyOptions *mode = strcmp(argv[1], "exact") == 0 ? EXACT : EAGER;
    size_t half = (size_t)BASIC << (strtoul(argv[2], NULL, 10) - 1);
    /* With exact fit, these leave the most pieces free, live, and both by turns. */
    const size_t sizes[] = {BASIC, half / 2 + BASIC, half - BASIC, half / 3 * 2};
    for (size_t i = 0; i < COUNT(sizes); i++)
        provoke(mode, half, sizes[i]);
    return 0;
}
