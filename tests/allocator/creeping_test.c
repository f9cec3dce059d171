/* Plain loops on which deferred merging could creep through its region. tests/loops/ has more. */
#include "tests/allocator/support.h"

typedef enum { SCRATCH, SHRUNK, GROWN } Loop;

/* The rounds before the first refusal. */
static size_t rounds_of(Loop loop, const BuddyOptions *mode) {
    BuddyAllocator *heap = create(16, MIB, mode);
    uint64_t state = 1;
    size_t round = 0;
    for (bool is_served = true; is_served && round < 20000; round++) {
        if (loop == SCRATCH) {
            void *scratch = buddy_alloc(heap, 1000 + (size_t)(workload_random(&state) % 20000));
            is_served = scratch && buddy_alloc(heap, 600) && buddy_free(heap, scratch) == BUDDY_OK;
        } else if (loop == SHRUNK) {
            void *block = buddy_alloc(heap, 8 * KIB);
            is_served = block && buddy_realloc(heap, block, 600);
        } else {
            CHECK_OK(buddy_free(heap, buddy_realloc(heap, buddy_alloc(heap, 32), 200)));
            CHECK(round % 200 != 0 || buddy_alloc(heap, 32));
        }
    }
    CHECK(loop != GROWN || buddy_alloc(heap, MIB / 2));
    finish(heap);
    return round;
}

TEST(deferred_packed_fit_lasts_as_long_as_eager_merging) {
    for (Loop loop = SCRATCH; loop <= GROWN; loop++)
        CHECK(rounds_of(loop, PACKED) * 100 >= rounds_of(loop, PACKED_EAGER) * 97);
}

/* With power-of-two fit and deferred merging, each round takes fresh memory until the limit is
 * reached: the largest block and a quarter, and the allowance of 32 KiB. */
TEST_ALL_MODES(a_loop_that_aligns_or_resizes_its_block_stays_at_the_start_of_the_region) {
    for (int way = 0; way < 3; way++) {
        BuddyAllocator *heap = create(16, MIB, mode);
        char *places[2] = {0};
        for (int round = 0; round < 1000; round++) {
            char *block = way == 0
                              ? buddy_aligned_alloc(heap, 64, 256)
                              : buddy_realloc(heap, buddy_alloc(heap, way == 1 ? 4096 : 32), 100);
            if (mode == DEFERRED)
                CHECK(block && block < (char *)buddy_region(heap) + 64 * KIB);
            else if (round >= 10)
                CHECK(block == places[round % 2]);
            places[round % 2] = block;
            CHECK_OK(buddy_free(heap, block));
        }
        finish(heap);
    }
}
