/* worst_case MODE ORDERS: provokes the longest calls in a region of 2^ORDERS basic blocks, with
 * eager merging. It prints the most instructions for each kind of call; see worst_case.sh. */
#include "tests/deep/worst_case.h"

static BuddyAllocator *allocator;
static Longest longest;

#define MEASURE(column, call) (instructions = 0, CHECK(call), note(&longest, column, instructions))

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
    MEASURE(ALLOC, block = buddy_alloc(allocator, size)); /* splits every order */
    crowd_the_lists(half, 0);
    MEASURE(FREE, buddy_free(allocator, block) == BUDDY_OK);
    MEASURE(ALLOC, block = buddy_alloc(allocator, half / 2 + size % (half / 2)));
    MEASURE(REALLOC, block = buddy_realloc(allocator, block, half - BASIC));
    MEASURE(REALLOC, block = buddy_realloc(allocator, block, size));
    crowd_the_lists(half, 1);
    MEASURE(WRONG_POINTER, buddy_free(allocator, block + half - 1) != BUDDY_OK);
    MEASURE(FREE, buddy_free(allocator, block) == BUDDY_OK);
    MEASURE(ALLOC, block = buddy_alloc(allocator, half - BASIC));
    MEASURE(REALLOC, block = buddy_realloc(allocator, block, size));
    MEASURE(REALLOC, block = buddy_realloc(allocator, block, half - BASIC));
    MEASURE(RESIZE, buddy_resize(allocator, block, size) == BUDDY_OK);
    MEASURE(RESIZE, buddy_resize(allocator, block, half - BASIC) == BUDDY_OK);
    MEASURE(WRONG_POINTER, buddy_free(allocator, block + half - BASIC - 1) != BUDDY_OK);
    MEASURE(FREE, buddy_free(allocator, block) == BUDDY_OK);
    while (buddy_stats(allocator).free_bytes != 0)
        CHECK(buddy_alloc(allocator, (size_t)buddy_stats(allocator).largest_request));
    MEASURE(ALLOC, !buddy_alloc(allocator, BASIC)); /* looks at every list */
    buddy_destroy(allocator);
}

/* A block of one basic block, with a free buddy of every order on one side of it. The realloc looks
 * at them all, and then grows in place, moves down, moves elsewhere or is refused. */
static void provoke_realloc(const BuddyOptions *mode, size_t half, size_t at, size_t pinned) {
    for (size_t spare = 0; spare <= half; spare += half) {
        BuddyOptions options = *mode;
        options.start = BUDDY_START_RESERVED;
        allocator = create(BASIC, 2 * half, &options);
        CHECK_OK(buddy_unreserve(allocator, at, BASIC));
        char *block = buddy_alloc(allocator, BASIC);
        for (size_t size = BASIC; size < half; size *= 2)
            if (size != pinned)
                CHECK_OK(buddy_unreserve(allocator, (at ^ size) & ~(size - 1), size));
        if (pinned != 0)
            CHECK_OK(buddy_unreserve(allocator, (at ^ pinned) & ~(pinned - 1), pinned - BASIC));
        if (spare != 0)
            CHECK_OK(buddy_unreserve(allocator, half, half));
        bool is_served = pinned == 0 || spare != 0;
        MEASURE(REALLOC, (buddy_realloc(allocator, block, half - BASIC / 2) != NULL) == is_served);
        buddy_destroy(allocator);
    }
}

int main(int argc, char **argv) {
    CHECK(argc == 3);
    const BuddyOptions *mode = mode_named(argv[1]);
    size_t half = (size_t)BASIC << (strtoul(argv[2], NULL, 10) - 1);
    /* With exact fit, these leave the most pieces free, live, and both by turns. */
    const size_t sizes[] = {BASIC, half / 2 + BASIC, half - BASIC, half / 3 * 2};
    for (size_t i = 0; i < COUNT(sizes); i++)
        provoke(mode, half, sizes[i]);
    for (size_t at = 0; at < half; at += half - BASIC) {
        provoke_realloc(mode, half, at, 0);
        provoke_realloc(mode, half, at, half / 2);
    }
    print_longest(&longest, argv[1], argv[2]);
    return 0;
}
