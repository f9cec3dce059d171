#include "tests/loops/programs.h"

#include "tests/allocator/support.h"

enum { BASIC = 16, MOST_CALLS = 1 << 20, SIZES = 4, BUFFERS = 6 };

/* Allocates a block, resizes it if it is live, or frees it if the size is 0. */
typedef struct {
    uint32_t block, size, alignment;
} Call;

static Call calls[MOST_CALLS];
static uint32_t call_count, block_count;
static uint64_t random_state;

typedef enum { PLAIN, ALIGNED, GROWN, SHRUNK, WAYS } Way;

typedef struct {
    uint32_t sizes[SIZES], size_count;
    uint32_t objects;       /* how many are live at the height of the phase */
    uint32_t survivor_odds; /* one object in so many is never freed */
    Way way;                /* how every fourth object is made */
    uint32_t alignment;
} Phase;

static uint32_t choose(uint32_t count) {
    return (uint32_t)(workload_random(&random_state) % count);
}

/* From `least` to least << doublings, with each power of two as likely as the next. */
static uint32_t any_size(uint32_t least, uint32_t doublings) {
    least <<= choose(doublings);
    return least + choose(least);
}

static uint32_t add_call(uint32_t block, uint32_t size, uint32_t alignment) {
    CHECK(call_count < MOST_CALLS);
    calls[call_count++] = (Call){block, size, alignment};
    return block;
}

static uint32_t make_object(const Phase *phase) {
    uint32_t size = phase->sizes[choose(phase->size_count)];
    Way way = choose(4) == 0 ? phase->way : PLAIN;
    uint32_t first_size = way == GROWN ? size / 3 + 1 : way == SHRUNK ? 5 * size : size;
    uint32_t block = add_call(block_count++, first_size, way == ALIGNED ? phase->alignment : 1);
    return first_size == size ? block : add_call(block, size, 1);
}

static void drop_object(const Phase *phase, uint32_t block) {
    if (choose(phase->survivor_odds) != 0)
        add_call(block, 0, 1);
}

typedef enum { BATCH, QUEUE, CACHE, GROWING_BUFFERS, HABITS } Habit;

/* Makes the objects. A queue then replaces the oldest one again and again, and a cache any one. */
static void add_objects(const Phase *phase, Habit habit) {
    static uint32_t live[MOST_CALLS];
    for (uint32_t i = 0; i < phase->objects; i++)
        live[i] = make_object(phase);
    for (uint32_t i = 0; habit != BATCH && i < phase->objects; i++) {
        uint32_t *victim = &live[habit == QUEUE ? i : choose(phase->objects)];
        drop_object(phase, *victim);
        *victim = make_object(phase);
    }
    bool is_reversed = choose(2);
    for (uint32_t i = 0; i < phase->objects; i++)
        drop_object(phase, live[is_reversed ? phase->objects - 1 - i : i]);
}

/* A few buffers grow in turn, by half each time, while small objects come and go. */
static void add_growing_buffers(const Phase *phase, uint32_t bytes) {
    uint32_t count = 1 + choose(BUFFERS);
    uint32_t first = block_count;
    block_count += count;
    for (uint32_t size = 16 + choose(16); size < bytes / count / 2; size += size / 2) {
        for (uint32_t i = 0; i < count; i++) {
            add_call(first + i, size, 1);
            drop_object(phase, make_object(phase));
        }
    }
    for (uint32_t i = 0; i < count; i++)
        add_call(first + i, 0, 1);
}

static void add_phase(uint32_t most_bytes) {
    Phase phase = {.size_count = 1 + choose(SIZES)};
    phase.survivor_odds = any_size(16, 5);
    phase.way = (Way)choose(WAYS);
    phase.alignment = (uint32_t)32 << choose(4);
    uint32_t least = any_size(16, 6);
    uint32_t sum = 0;
    for (uint32_t i = 0; i < phase.size_count; i++)
        sum += phase.sizes[i] = any_size(least, 2);
    uint32_t bytes = most_bytes / 2 + choose(most_bytes / 2);
    phase.objects = bytes / (sum / phase.size_count);
    Habit habit = (Habit)choose(HABITS);
    if (habit == GROWING_BUFFERS)
        add_growing_buffers(&phase, bytes);
    else
        add_objects(&phase, habit);
    if (choose(2)) /* a large buffer, for a moment */
        add_call(add_call(block_count++, any_size(most_bytes / 64, 3), 1), 0, 1);
}

static void generate(uint64_t seed) {
    random_state = seed;
    call_count = block_count = 0;
    uint32_t most_bytes = any_size(128 * KIB, 2);
    for (uint32_t phases = 4 + choose(8); phases > 0; phases--)
        add_phase(most_bytes);
}

/* Whether every call was served. `*peak` becomes the most bytes that were in use. */
static bool is_served(BuddyOptions options, uint64_t region, uint64_t *peak) {
    static uint64_t offsets[MOST_CALLS];
    memset(offsets, 0xFF, block_count * sizeof *offsets);
    options.access = BUDDY_ACCESS_OFFSETS;
    options.peak = BUDDY_PEAK_TRACKED;
    BuddyAllocator *heap = create(BASIC, region, &options);
    BuddyStatus status = BUDDY_OK;
    for (const Call *call = calls; call < calls + call_count && status == BUDDY_OK; call++) {
        uint64_t *offset = &offsets[call->block];
        if (call->size == 0)
            CHECK_OK(buddy_free_offset(heap, *offset));
        else if (*offset == BUDDY_NO_OFFSET)
            status = buddy_alloc_offset(heap, call->alignment, call->size, offset);
        else
            status = buddy_realloc_offset(heap, call->alignment, call->size, offset);
    }
    CHECK(status == BUDDY_OK || status == BUDDY_REFUSED);
    *peak = buddy_usage(heap).peak_used_bytes;
    buddy_destroy(heap);
    return status == BUDDY_OK;
}

/* A larger region can fail where a smaller one served, so each size is tried in turn. */
uint64_t smallest_region(const BuddyOptions *mode, uint64_t seed) {
    generate(seed);
    BuddyOptions eager = {.fit = mode->fit, .merge = BUDDY_MERGE_EAGER};
    uint64_t region;
    uint64_t peak;
    CHECK(is_served(eager, 16 * MIB, &region));
    while (!is_served(*mode, region, &peak))
        region += region / 50;
    return region;
}
