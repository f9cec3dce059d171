#include "checker/calls/scripts.h"

#include "ackerman.h"

#include <limits.h>

enum { MOST_LIVE = 64, MOST_FILLING = 3000 };

size_t power_of_two_within(size_t size) {
    size_t power = 1;
    while (power <= size / 2)
        power *= 2;
    return power;
}

static size_t memory_of(const Script *script) {
    return script->rules.setup.memory_size;
}

static size_t choose(uint64_t *state, size_t count) {
    return (size_t)(workload_random(state) % count);
}

static void use_once(Script *script, size_t size) {
    script_free(script, script_malloc(script, size != 0 ? size : 1));
}

/* With nothing live, the largest requests must be served again. The round one reads better. */
static void expect_as_new(Script *script) {
    const size_t largest = script->rules.largest;
    use_once(script, power_of_two_within(largest));
    if (largest > power_of_two_within(largest))
        use_once(script, largest);
}

static void free_from(Script *script, uint32_t first) {
    for (uint32_t block = first, end = script->block_count; block < end; block++)
        script_free(script, block);
    expect_as_new(script);
}

/* ---- Random calls ---- */

/* Each gives a size near a power of two, which is at least 1. */
typedef size_t Sizer(uint64_t *state, size_t power);

static size_t any_size(uint64_t *state, size_t power) {
    return power + choose(state, power);
}

static size_t loose_size(uint64_t *state, size_t power) {
    return power < 256 ? 1 + choose(state, 24) : power + 1 + choose(state, power / 4);
}

static size_t tight_size(uint64_t *state, size_t power) {
    const size_t less = choose(state, 2) * choose(state, 65);
    return 2 * power > less ? 2 * power - less : power;
}

typedef struct {
    Sizer *sizer;
    size_t reallocs_in_four;
    size_t episodes;
} Mix;

/* Each episode ends with an empty heap. The short ones come first, since they shrink fastest. */
static void write_episodes(Script *script, uint64_t state, Mix mix) {
    size_t orders = 1;
    while ((size_t)16 << orders <= memory_of(script))
        orders++;
    for (size_t episode = 0; episode < mix.episodes; episode++) {
        uint32_t live[MOST_LIVE];
        size_t count = 0;
        const size_t spread = episode % 2 ? orders : 1 + choose(&state, orders);
        for (size_t step = 0; step < 4 + 8 * episode; step++) {
            const size_t size = mix.sizer(&state, (size_t)1 << choose(&state, spread));
            const size_t place = count != 0 ? choose(&state, count) : 0;
            if (count != 0 && choose(&state, 4) < mix.reallocs_in_four) {
                script_realloc(script, live[place], size);
            } else if (count == 0 || (count < MOST_LIVE && choose(&state, 5) < 3)) {
                live[count++] = script_malloc(script, size);
            } else {
                script_free(script, live[place]);
                live[place] = live[--count];
            }
        }
        for (size_t place; count != 0; live[place] = live[--count])
            script_free(script, live[place = choose(&state, count)]);
        expect_as_new(script);
    }
}

void write_neighbours(Script *script, uint64_t seed) {
    const size_t basic = script->rules.setup.basic_block_size;
    for (size_t left = script->rules.largest / 4, size; script->count < MOST_LIVE;
         left -= size + basic) {
        size = loose_size(&seed, (size_t)1 << choose(&seed, 12));
        if (size + basic > left)
            break;
        script_malloc(script, size);
    }
    for (size_t i = 0; script->count < 2 && i < 2; i++)
        script_malloc(script, 1);
}

void write_loose_blocks(Script *script, uint64_t seed) {
    write_episodes(script, seed, (Mix){loose_size, 0, 40});
}

void write_tight_neighbours(Script *script, uint64_t seed) {
    for (size_t power = 16; power <= script->rules.largest / 32; power *= 2)
        for (size_t i = 0; i < 4; i++)
            script_malloc(script, i < 2 ? 2 * power : tight_size(&seed, power));
    script_malloc(script, 1);
}

void write_tight_blocks(Script *script, uint64_t seed) {
    write_episodes(script, seed, (Mix){tight_size, 0, 40});
}

void write_random_runs(Script *script, uint64_t seed) {
    write_episodes(script, seed, (Mix){any_size, 0, 60});
}

void write_reallocs(Script *script, uint64_t seed) {
    write_episodes(script, seed, (Mix){any_size, 2, 30});
}

void write_until_full(Script *script, uint64_t seed) {
    for (size_t total = 0; total <= 2 * memory_of(script) && script->count < MOST_CALLS;) {
        const size_t size = any_size(&seed, (size_t)16 << choose(&seed, 8));
        script_malloc(script, size);
        total += size;
    }
}

/* ---- Fixed patterns ---- */

void write_first_request(Script *script, uint64_t seed) {
    (void)seed;
    script_malloc(script, script->rules.setup.basic_block_size);
}

/* Large blocks first, and then smaller ones for what is left. Nothing is freed. */
void write_filling(Script *script, uint64_t seed) {
    (void)seed;
    const size_t largest = power_of_two_within(script->rules.largest);
    for (size_t i = 0; i <= 4 * memory_of(script) / largest && i < MOST_FILLING; i++)
        script_malloc(script, largest / 2 + 1);
    for (size_t size = largest / 4; size > 0; size /= 2)
        for (size_t i = 0; i < 4; i++)
            script_malloc(script, size);
}

void write_growing(Script *script, uint64_t seed) {
    (void)seed;
    const uint32_t block = script_malloc(script, 20);
    for (size_t size = 100; size <= script->rules.largest / 4; size *= 3)
        script_realloc(script, block, size);
}

void write_full_heaps(Script *script, uint64_t seed) {
    (void)seed;
    for (size_t size = power_of_two_within(script->rules.largest); size > 0; size /= 4) {
        const size_t count = 2 * memory_of(script) / size + 1;
        const uint32_t first = script->block_count;
        for (size_t i = 0; i < count && count <= MOST_FILLING; i++)
            script_malloc(script, size);
        free_from(script, first);
    }
}

void write_huge_request(Script *script, uint64_t seed) {
    script_malloc(script, 2 * memory_of(script) + 1);
    write_first_request(script, seed);
}

/* The first few may be served, and are here to be survived. */
void write_huge_requests(Script *script, uint64_t seed) {
    (void)seed;
    const size_t memory = memory_of(script);
    const size_t sizes[] = {memory - 1,     memory,     memory + 1,         2 * memory,
                            2 * memory + 1, 3 * memory, (size_t)1 << 29 | 1};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        use_once(script, sizes[i]);
        use_once(script, power_of_two_within(script->rules.largest));
    }
}

void write_wrapping_sizes(Script *script, uint64_t seed) {
    const size_t sizes[] = {INT_MAX, UINT_MAX, SIZE_MAX / 2, SIZE_MAX - 8};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++)
        script_malloc(script, sizes[i]);
    write_first_request(script, seed);
}

/* A block that took the whole heap was never split, so this asks for no merging. */
void write_reuse(Script *script, uint64_t seed) {
    (void)seed;
    for (int i = 0; i < 4; i++)
        use_once(script, power_of_two_within(script->rules.largest));
}

/* A request that takes one of `count` equal parts of a buddy system, whatever its header. */
static size_t size_for_a_part(const Script *script, size_t count) {
    return power_of_two_within(script->rules.largest) / count * 5 / 4 + 1;
}

void write_quarters(Script *script, uint64_t seed) {
    (void)seed;
    for (int i = 0; i < 3; i++)
        script_malloc(script, size_for_a_part(script, 4));
}

/* Fills the heap and frees every other block, so that none can merge. Then asks for them again. */
static void write_holes(Script *script, size_t count) {
    const size_t size = size_for_a_part(script, count);
    for (size_t i = 0; i < count; i++)
        script_malloc(script, size);
    for (uint32_t block = 0; block < count; block += 2)
        script_free(script, block);
    for (size_t i = 0; i < count; i += 2)
        script_malloc(script, size);
}

void write_two_holes(Script *script, uint64_t seed) {
    (void)seed;
    write_holes(script, 4);
}

void write_many_holes(Script *script, uint64_t seed) {
    (void)seed;
    write_holes(script,
                script->rules.largest / 64 >= script->rules.setup.basic_block_size ? 64 : 8);
}

/* `number` picks one of the count! orders, as its digits in a mixed base. */
static void write_one_order(Script *script, const size_t *sizes, size_t count, size_t number) {
    uint32_t blocks[MOST_LIVE];
    for (size_t i = 0; i < count; i++)
        blocks[i] = script_malloc(script, sizes[i]);
    for (size_t left = count; left > 0; number /= left--) {
        script_free(script, blocks[number % left]);
        blocks[number % left] = blocks[left - 1];
    }
    expect_as_new(script);
}

void write_every_order(Script *script, uint64_t seed) {
    (void)seed;
    const size_t big = memory_of(script) / 12;
    const size_t patterns[][6] = {{100, 100, 100, 100, 100, 100},
                                  {10, 300, 10, 100, 700, 100},
                                  {big, big, 2 * big, big / 2, 10, big}};
    for (size_t count = 1, orders = 1; count <= 6; orders *= ++count)
        for (size_t pattern = 0; pattern < sizeof patterns / sizeof *patterns; pattern++)
            for (size_t number = 0; number < orders; number++)
                write_one_order(script, patterns[pattern], count, number);
}

void write_a_bit_of_all(Script *script, uint64_t seed) {
    expect_as_new(script);
    write_episodes(script, seed, (Mix){any_size, 0, 12});
    write_full_heaps(script, seed);
}

void write_no_calls(Script *script, uint64_t seed) {
    (void)script, (void)seed;
}

void write_one_merge(Script *script, uint64_t seed) {
    (void)seed;
    use_once(script, 100);
    expect_as_new(script);
}

void write_a_few_calls(Script *script, uint64_t seed) {
    write_episodes(script, seed, (Mix){any_size, 0, 6});
}

/* ---- Ackermann, run on a heap that only takes notes ---- */

static void *note_malloc(void *script, size_t size) {
    return (void *)(uintptr_t)(script_malloc(script, size) + 1);
}

static void note_free(void *script, void *block, size_t size) {
    (void)size;
    script_free(script, (uint32_t)(uintptr_t)block - 1);
}

static void write_pair(Script *script, uint64_t seed, uint32_t n, uint32_t m) {
    const Workload workload = {.heap = {.alloc = note_malloc, .free = note_free, .context = script},
                               .touch = TOUCH_NONE,
                               .seed = seed};
    ackerman_run(&workload, n, m);
}

void write_ackermann(Script *script, uint64_t seed) {
    for (uint32_t n = 1; n <= 3; n++) {
        write_pair(script, seed, n, 3);
        expect_as_new(script);
    }
}

void write_timed_calls(Script *script, uint64_t seed) {
    write_pair(script, seed, 3, 3);
}
