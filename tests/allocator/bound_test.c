/* The region that can never refuse (docs/reliability.md), against a pattern built to fragment. */
#include "tests/allocator/support.h"

enum { SMALLEST = 16, MOST_LIVE = 4096 };

/* Round by round, fills the budget with blocks of one size. It then keeps just one block in each
 * stretch of twice that size, so that no hole serves the next round. False at a refusal. */
static bool survives(size_t region_size, size_t budget, size_t largest) {
    static struct {
        char *block;
        size_t size;
    } live[MOST_LIVE];
    static bool pinned[16 * MOST_LIVE];
    BuddyAllocator *allocator = create(SMALLEST, region_size, EAGER);
    size_t count = 0;
    size_t used = 0;
    for (size_t size = SMALLEST; size <= largest; size *= 2) {
        for (; used + size <= budget; used += size) {
            live[count].size = size;
            live[count].block = buddy_alloc(allocator, size);
            if (!live[count++].block) {
                finish(allocator);
                return false;
            }
        }
        memset(pinned, 0, sizeof pinned);
        size_t kept = 0;
        for (size_t i = 0; i < count; i++) {
            size_t stretch = (size_t)(live[i].block - (char *)buddy_region(allocator)) / (2 * size);
            if (pinned[stretch]) {
                CHECK_OK(buddy_free(allocator, live[i].block));
                used -= live[i].size;
            } else {
                live[kept++] = live[i];
            }
            pinned[stretch] = true;
        }
        count = kept;
    }
    finish(allocator);
    return true;
}

TEST(the_formula_withstands_a_pattern_that_defeats_half_of_it) {
    for (size_t doublings = 1; doublings <= 8; doublings++) {
        for (size_t budget = 32 * KIB; budget <= 64 * KIB; budget += 8 * KIB) {
            size_t largest = (size_t)SMALLEST << doublings;
            size_t bound = budget * (1 + doublings) + largest;
            CHECK(survives(bound, budget, largest));
            CHECK(!survives(bound / 2, budget, largest));
        }
    }
}

TEST(blocks_that_the_program_places_itself_can_defeat_the_formula) {
    const size_t budget = 2 * KIB;
    const size_t largest = KIB;
    BuddyAllocator *allocator = create(SMALLEST, budget * (1 + 6) + largest, EAGER);
    for (size_t offset = 0; offset < 15 * KIB; offset += largest)
        CHECK_OK(buddy_alloc_at(allocator, offset, SMALLEST));
    CHECK(buddy_usage(allocator).used_bytes + largest <= budget &&
          !buddy_alloc(allocator, largest));
    finish(allocator);
}
