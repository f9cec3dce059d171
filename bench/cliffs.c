/* Patterns on which a malloc can be many times slower than it usually is. Prints "name value". */
#include "ackerman.h"
#include "bench/clock.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MIB = 1 << 20 };

static size_t size_between(uint64_t *state, size_t least, size_t most) {
    return least + (size_t)(workload_random(state) % (most - least + 1));
}

static void *get(size_t size) {
    volatile char *const block = malloc(size);
    if (!block)
        abort();
    *block = 1;
    return (void *)block;
}

/* Each pattern returns the number of blocks that it allocated and freed. */

static size_t refill_big_blocks(void) {
    enum { ROUNDS = 100 };
    uint64_t state = 1;
    for (size_t i = 0; i < ROUNDS; i++) {
        const size_t size = size_between(&state, (size_t)9 * MIB, (size_t)30 * MIB);
        free(memset(get(size), 1, size));
    }
    return ROUNDS;
}

static size_t refill_the_heap(void) {
    enum { ROUNDS = 20, BLOCKS = 96 * MIB / 256 };
    static void *blocks[BLOCKS];
    for (size_t round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < BLOCKS; i++)
            blocks[i] = get(256);
        for (size_t i = 0; i < BLOCKS; i++)
            free(blocks[i]);
    }
    return (size_t)ROUNDS * BLOCKS;
}

static size_t churn(size_t count, size_t least, size_t most, size_t pairs) {
    void **const blocks = calloc(count, sizeof *blocks);
    uint64_t state = 1;
    for (size_t i = 0; blocks && i < count + pairs; i++) {
        void **const slot = &blocks[i < count ? i : size_between(&state, 0, count - 1)];
        free(*slot);
        *slot = get(size_between(&state, least, most));
    }
    for (size_t i = 0; blocks && i < count; i++)
        free(blocks[i]);
    free(blocks);
    return count + pairs;
}

static void *churn_large_blocks(void *pairs) {
    *(size_t *)pairs = churn(64, 64000, 200000, 2000000);
    return NULL;
}

static size_t churn_in_two_threads(void) {
    pthread_t thread;
    size_t pairs[2] = {0};
    if (pthread_create(&thread, NULL, churn_large_blocks, &pairs[0]) != 0)
        abort();
    churn_large_blocks(&pairs[1]);
    pthread_join(thread, NULL);
    return pairs[0];
}

enum { CROWD = 8, JOBS = 20, JOB_BLOCKS = 30 * MIB / 1000 };

static void *repeat_a_job(void *unused) {
    void **const blocks = get(JOB_BLOCKS * sizeof *blocks);
    for (size_t job = 0; job < JOBS; job++) {
        for (size_t i = 0; i < JOB_BLOCKS; i++)
            blocks[i] = memset(get(1000), 1, 1000);
        for (size_t i = 0; i < JOB_BLOCKS; i++)
            free(blocks[i]);
    }
    free(blocks);
    return unused;
}

static size_t refill_in_a_crowd(void) {
    pthread_t threads[CROWD];
    for (size_t i = 0; i < CROWD; i++)
        if (pthread_create(&threads[i], NULL, repeat_a_job, NULL) != 0)
            abort();
    for (size_t i = 0; i < CROWD; i++)
        pthread_join(threads[i], NULL);
    return (size_t)CROWD * JOBS * JOB_BLOCKS;
}

static void measure(const char *name, size_t (*pattern)(void)) {
    const uint64_t start = nanoseconds();
    const size_t pairs = pattern();
    printf("%s %.3f\n", name, (double)(nanoseconds() - start) / (double)pairs);
}

/* With LIVE_MIB and PAIRS, it only churns that much memory, for its instructions to be counted. */
int main(int argc, char **argv) {
    if (argc == 3) {
        enum { LEAST = 64000, MOST = 1000000 };
        churn(strtoul(argv[1], NULL, 10) * MIB / ((LEAST + MOST) / 2) + 1, LEAST, MOST,
              strtoul(argv[2], NULL, 10));
        return EXIT_SUCCESS;
    }
    measure("big-blocks", refill_big_blocks);
    measure("whole-heap", refill_the_heap);
    measure("large-churn", churn_in_two_threads);
    measure("crowd", refill_in_a_crowd);
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
