/* Runs the allocation patterns in turn on one allocator, and prints "name value" for each.
 *
 *     patterns-CANDIDATE MODE[:BASIC_BLOCK_SIZE] [LIVE_SCALE REGION_SCALE]
 *
 * The value is ns per allocate/free pair. Compiled with -DLATENCY, it times every call instead.
 */
#include "ackerman.h"
#include "bench/candidate.h"
#include "bench/clock.h"

#include <stdio.h>

enum {
    BASIC_BLOCK_SIZE = 32,
    REGION_SIZE = 256 << 20,
    DRAWS = 3000000, /* enough for Ackermann(3,8) */
    CHURN_LIVE = 4096,
    BATCH_LIVE = 10000,
    MAX_SCALE = 10,
    PHASE_BYTES = 48 << 20,
    PASSES = 7, /* the median counts, so the first touch of each page does not */
};

/* All drawn before the clock starts. */
static uint32_t ackermann_sizes[DRAWS];
static uint16_t small_sizes[DRAWS]; /* 16 B to 4 KiB, each power of two as likely as the next */
static uint16_t churn_slots[DRAWS];
static const size_t phase_sizes[] = {200, 70000, 900, 1 << 20, 3000, 400, 250000, 12000};

static void *live[PHASE_BYTES / 200 + 1];
static size_t live_scale = 1;

#ifdef LATENCY
enum { SLOWEST_BUCKET = 1 << 20 };
static uint32_t calls_that_took[SLOWEST_BUCKET + 1]; /* indexed by ns */
static uint64_t slowest;

static void count_call(uint64_t took) {
    calls_that_took[took < SLOWEST_BUCKET ? took : SLOWEST_BUCKET]++;
    slowest = took > slowest ? took : slowest;
}

#define MEASURED(call)                                                                             \
    do {                                                                                           \
        const uint64_t start = nanoseconds();                                                      \
        call;                                                                                      \
        count_call(nanoseconds() - start);                                                         \
    } while (0)
#else
#define MEASURED(call) call
#endif

static inline void *get(Candidate *candidate, size_t size) {
    void *block;
    MEASURED(block = candidate_alloc(candidate, size));
    if (!block) {
        fprintf(stderr, "patterns: a request for %zu bytes was refused\n", size);
        exit(EXIT_FAILURE);
    }
    *(volatile char *)block = 1;
    return block;
}

static inline void put(Candidate *candidate, void *block) {
    MEASURED(candidate_free(candidate, block));
}

/* Each pattern frees all that it allocates, and returns the number of pairs. */

static uint32_t recurse(Candidate *candidate, size_t *drawn, uint32_t n, uint32_t m) {
    void *const block = get(candidate, ackermann_sizes[(*drawn)++]);
    const uint32_t result =
        n == 0 ? m + 1
               : recurse(candidate, drawn, n - 1, m == 0 ? 1 : recurse(candidate, drawn, n, m - 1));
    put(candidate, block);
    return result;
}

static size_t ackermann(Candidate *candidate) {
    size_t drawn = 0;
    recurse(candidate, &drawn, 3, 8);
    return drawn;
}

static size_t churn(Candidate *candidate) {
    const size_t count = CHURN_LIVE * live_scale;
    for (size_t i = 0; i < count; i++)
        live[i] = get(candidate, small_sizes[i]);
    for (size_t i = count; i < DRAWS; i++) {
        void **const slot = &live[churn_slots[i]];
        put(candidate, *slot);
        *slot = get(candidate, small_sizes[i]);
    }
    for (size_t i = 0; i < count; i++)
        put(candidate, live[i]);
    return DRAWS;
}

static size_t batch(Candidate *candidate) {
    const size_t count = BATCH_LIVE * live_scale;
    size_t drawn = 0;
    for (; drawn + count <= DRAWS; drawn += count) {
        for (size_t i = 0; i < count; i++)
            live[i] = get(candidate, small_sizes[drawn + i]);
        for (size_t i = 0; i < count; i++)
            put(candidate, live[i]);
    }
    return drawn;
}

static size_t ping_pong(Candidate *candidate) {
    for (size_t i = 0; i < DRAWS; i++)
        put(candidate, get(candidate, 64));
    return DRAWS;
}

/* The phases add up to well over the region, so parked blocks must merge in every pass. */
static size_t merge_heavy(Candidate *candidate) {
    const size_t phases = sizeof phase_sizes / sizeof *phase_sizes;
    size_t pairs = 0;
    for (size_t phase = 0; phase < phases; phase++) {
        const size_t size = phase_sizes[phase];
        const size_t count = PHASE_BYTES / size;
        for (size_t i = 0; i < count; i++)
            live[i] = get(candidate, size);
        for (size_t i = 0; i < count; i++)
            put(candidate, live[i]);
        pairs += count;
    }
    return pairs;
}

static void draw(void) {
    uint64_t state = 1;
    for (size_t i = 0; i < DRAWS; i++)
        ackermann_sizes[i] = (uint32_t)ackerman_request_size(workload_random(&state));
    for (size_t i = 0; i < DRAWS; i++) {
        const uint64_t least = 16U << workload_random(&state) % 8;
        small_sizes[i] = (uint16_t)(least + workload_random(&state) % (least + 1));
        churn_slots[i] = (uint16_t)(workload_random(&state) % (CHURN_LIVE * live_scale));
    }
}

#ifdef LATENCY
static void measure(const char *name, size_t (*pattern)(Candidate *), Candidate *candidate) {
    for (int pass = 1; pass < PASSES; pass++)
        pattern(candidate);
    memset(calls_that_took, 0, sizeof calls_that_took);
    slowest = 0;
    const size_t calls = 2 * pattern(candidate);
    size_t took = 0;
    for (size_t counted = calls_that_took[0]; counted < calls - calls / 1000;)
        counted += calls_that_took[++took];
    printf("%s:p99.9 %zu\n%s:max %llu\n", name, took, name, (unsigned long long)slowest);
}
#else
static void measure(const char *name, size_t (*pattern)(Candidate *), Candidate *candidate) {
    double sorted[PASSES];
    for (int pass = 0; pass < PASSES; pass++) {
        const uint64_t start = nanoseconds();
        const size_t pairs = pattern(candidate);
        insert_sorted(sorted, (size_t)pass, (double)(nanoseconds() - start) / (double)pairs);
    }
    printf("%s %.3f\n", name, sorted[PASSES / 2]);
}
#endif

int main(int argc, char **argv) {
    static const struct {
        const char *name;
        size_t (*run)(Candidate *);
    } patterns[] = {{"fresh-batch", batch},   {"Ackermann(3,8)", ackermann},
                    {"churn", churn},         {"batch", batch},
                    {"ping-pong", ping_pong}, {"merge-heavy", merge_heavy}};
    live_scale = argc == 4 ? strtoul(argv[2], NULL, 10) : 1;
    const size_t region_scale = argc == 4 ? strtoul(argv[3], NULL, 10) : 1;
    if ((argc != 2 && argc != 4) || live_scale - 1 >= MAX_SCALE || region_scale - 1 >= MAX_SCALE) {
        fprintf(stderr, "usage: %s MODE [LIVE_SCALE REGION_SCALE], each scale 1 to 10\n", argv[0]);
        return 2;
    }
    const char *const colon = strchr(argv[1], ':');
    Candidate *const candidate =
        candidate_create(argv[1], colon ? strtoul(colon + 1, NULL, 10) : BASIC_BLOCK_SIZE,
                         REGION_SIZE * region_scale);
    if (!candidate) {
        fputs("patterns: no memory for the region\n", stderr);
        return EXIT_FAILURE;
    }
    draw();
    for (size_t i = 0; i < sizeof patterns / sizeof *patterns; i++) {
        measure(patterns[i].name, patterns[i].run, candidate);
    }
    candidate_destroy(candidate);
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
