#include "tests/loops/loops.h"

#include "tests/allocator/support.h"

enum { PAGE = 4096, PAGES = 1024, IDLE_ROUNDS = 3000 };
#define REGION ((uint64_t)PAGE * PAGES)

typedef enum { PLAIN, ALIGNED, GROWN, SHRUNK, WAYS } Way;

/* How one block of a round is made. */
typedef struct {
    uint64_t size, other_size; /* the second is what it is grown from, or shrunk from */
    bool varies;               /* from a quarter of those sizes to the whole */
    Way way;
    uint64_t alignment;
} Recipe;

typedef struct {
    BuddyAllocator *heap;
    uint64_t state;
    Keeping keeping;
    bool touched[PAGES];
} Loop;

static uint64_t choose(Loop *loop, uint64_t count) {
    return workload_random(&loop->state) % count;
}

/* From 16 bytes to 16 << doublings, with each power of two as likely as the next. */
static uint64_t any_size(Loop *loop, unsigned doublings) {
    uint64_t least = (uint64_t)16 << choose(loop, doublings);
    return least + choose(loop, least + 1);
}

static Recipe any_recipe(Loop *loop, unsigned doublings) {
    Recipe recipe = {.size = any_size(loop, doublings)};
    recipe.varies = choose(loop, 2);
    recipe.way = choose(loop, 2) ? PLAIN : (Way)choose(loop, WAYS);
    recipe.alignment = recipe.way == ALIGNED ? (uint64_t)32 << choose(loop, 4) : 1;
    recipe.other_size = recipe.way == GROWN ? 1 + choose(loop, recipe.size) : any_size(loop, 12);
    recipe.other_size += recipe.way == SHRUNK && recipe.other_size < recipe.size ? recipe.size : 0;
    return recipe;
}

static void touch(Loop *loop, uint64_t offset, uint64_t size) {
    for (uint64_t at = offset / PAGE; loop->keeping == KEEPS_NOTHING && at * PAGE < offset + size;
         at++)
        loop->touched[at] = true;
}

/* Returns the block's size, or 0 at a refusal. */
static uint64_t make(Loop *loop, const Recipe *recipe, uint64_t *offset) {
    uint64_t share = recipe->varies ? 64 + choose(loop, 193) : 256;
    uint64_t size = (recipe->size * share + 255) / 256;
    uint64_t first = recipe->way >= GROWN ? (recipe->other_size * share + 255) / 256 : size;
    if (buddy_alloc_offset(loop->heap, recipe->alignment, first, offset) != BUDDY_OK)
        return 0;
    touch(loop, *offset, first);
    if (first != size && buddy_realloc_offset(loop->heap, 1, size, offset) != BUDDY_OK)
        return 0;
    touch(loop, *offset, size);
    return size;
}

static uint64_t run_rounds(Loop *loop) {
    Recipe temporaries[3];
    uint64_t count = 1 + choose(loop, 3);
    for (size_t i = 0; i < count; i++)
        temporaries[i] = any_recipe(loop, 12);
    Recipe record = any_recipe(loop, 7);
    uint64_t period = (uint64_t)1 << choose(loop, 5);
    uint64_t moment = choose(loop, 2 * count + 1); /* among the round's steps */
    bool is_reversed = choose(loop, 2);
    uint64_t kept = 0;
    for (uint64_t round = 1; loop->keeping == KEEPS_RECORDS || round < IDLE_ROUNDS; round++) {
        uint64_t offsets[3];
        uint64_t offset;
        for (uint64_t step = 0; step <= 2 * count; step++) {
            if (step == moment && round % period == 0 && loop->keeping == KEEPS_RECORDS) {
                uint64_t size = make(loop, &record, &offset);
                if (size == 0)
                    return kept;
                kept += size;
            }
            if (step < count && !make(loop, &temporaries[step], &offsets[step]))
                return kept;
            if (step >= count && step < 2 * count)
                CHECK_OK(buddy_free_offset(
                    loop->heap, offsets[is_reversed ? 2 * count - 1 - step : step - count]));
        }
        if (round % 1000 != 0)
            continue;
        if (!make(loop, &(Recipe){.size = REGION / 32, .alignment = 1}, &offset))
            return kept;
        CHECK_OK(buddy_free_offset(loop->heap, offset));
    }
    return kept;
}

LoopResult run_loop(const BuddyOptions *mode, uint64_t seed, Keeping keeping) {
    BuddyOptions options = *mode;
    options.access = BUDDY_ACCESS_OFFSETS;
    Loop loop = {.heap = create(16, REGION, &options), .state = seed, .keeping = keeping};
    LoopResult result = {.kept = run_rounds(&loop)};
    for (size_t page = 0; page < PAGES; page++)
        result.touched += loop.touched[page] ? PAGE : 0;
    finish(loop.heap);
    return result;
}
