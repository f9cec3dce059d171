/* full_cache MODE: a cache that stays full, and frees a random entry whenever a request fails.
 * It prints "name value" for the number of insertions that it measured, the mean time of one, and
 * the entries that the cache holds at the end. To count instructions, give callgrind
 * --toggle-collect=measured_insertions. */
#include "ackerman.h"
#include "bench/candidate.h"
#include "bench/clock.h"

#include <stdio.h>

enum {
    BASIC_BLOCK_SIZE = 32,
    REGION_SIZE = 4 << 20,
    MOST_ENTRIES = REGION_SIZE / BASIC_BLOCK_SIZE,
    INSERTIONS = 200000, /* enough to replace the cache's contents some forty times */
};

typedef struct {
    Candidate *candidate;
    void *entries[MOST_ENTRIES];
    size_t count;
    uint64_t random_state; /* picks the entries to evict */
} Cache;

/* Drawn before the clock starts: 16 B to 4 KiB, each power of two as likely as the next. */
static uint16_t sizes[INSERTIONS];

static void draw_sizes(uint64_t seed) {
    for (size_t i = 0; i < INSERTIONS; i++) {
        const uint64_t least = 16U << workload_random(&seed) % 8;
        sizes[i] = (uint16_t)(least + workload_random(&seed) % (least + 1));
    }
}

static void evict(Cache *cache) {
    if (cache->count == 0) {
        fputs("full_cache: a request was refused in an empty region\n", stderr);
        exit(EXIT_FAILURE);
    }
    /* Scaling the random number spares a division, which would hide the allocator's own time. */
    const uint64_t chosen = (workload_random(&cache->random_state) >> 32) * cache->count >> 32;
    candidate_free(cache->candidate, cache->entries[chosen]);
    cache->entries[chosen] = cache->entries[--cache->count];
}

static void insert_all(Cache *cache) {
    for (size_t i = 0; i < INSERTIONS; i++) {
        void *entry;
        while (!(entry = candidate_alloc(cache->candidate, sizes[i])))
            evict(cache);
        *(volatile char *)entry = 1;
        cache->entries[cache->count++] = entry;
    }
}

/* Not static, so that callgrind finds it under this name. Returns the nanoseconds that it took. */
uint64_t measured_insertions(Cache *cache);

__attribute__((noinline)) uint64_t measured_insertions(Cache *cache) {
    const uint64_t start = nanoseconds();
    insert_all(cache);
    return nanoseconds() - start;
}

int main(int argc, char **argv) {
    static Cache cache = {.random_state = 1};
    cache.candidate = argc == 2 ? candidate_create(argv[1], BASIC_BLOCK_SIZE, REGION_SIZE) : NULL;
    if (!cache.candidate) {
        fputs("usage: full_cache MODE\n", stderr);
        return 2;
    }
    draw_sizes(2);
    insert_all(&cache); /* fills the cache, and lets it settle */
    draw_sizes(3);
    const uint64_t took = measured_insertions(&cache);
    printf("insertions %d\nns %.2f\nentries %zu\n", INSERTIONS, (double)took / INSERTIONS,
           cache.count);
    candidate_destroy(cache.candidate);
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
