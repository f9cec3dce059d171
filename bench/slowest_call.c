/* slowest_call MODE: times the one request that has the most to merge, and prints "name value". */
#include "ackerman.h"
#include "bench/candidate.h"
#include "bench/clock.h"

#include <stdio.h>

enum { BLOCK_SIZE = 32, REGION_SIZE = 256 << 20, BLOCKS = REGION_SIZE / BLOCK_SIZE };

int main(int argc, char **argv) {
    static void *blocks[BLOCKS];
    Candidate *const candidate =
        argc == 2 ? candidate_create(argv[1], BLOCK_SIZE, REGION_SIZE) : NULL;
    if (!candidate) {
        fputs("usage: slowest_call MODE, with 256 MiB to spare\n", stderr);
        return 2;
    }
    for (size_t i = 0; i < BLOCKS; i++)
        blocks[i] = candidate_alloc(candidate, BLOCK_SIZE);
    uint64_t state = 1;
    for (size_t left = BLOCKS; left > BLOCKS / 2; left--) {
        void **const chosen = &blocks[workload_random(&state) % left];
        candidate_free(candidate, *chosen);
        *chosen = blocks[left - 1];
    }
    const uint64_t start = nanoseconds();
    const void *const block = candidate_alloc(candidate, 2 * (size_t)BLOCK_SIZE);
    printf("microseconds %.3f\n", (double)(nanoseconds() - start) / 1e3);
    candidate_destroy(candidate);
    return block ? EXIT_SUCCESS : EXIT_FAILURE;
}
