/* one_run-CANDIDATE MODE REGION_SIZE: runs A(3, 6) once, without filling, on a new allocator with
 * 128-byte basic blocks. It is there for callgrind, with --toggle-collect=ackerman_run, since
 * memtest would add its rehearsals to the count. It prints "name value". */
#include "ackerman.h"
#include "bench/candidate.h"

#include <stdio.h>

enum { BASIC_BLOCK_SIZE = 128 };

static void *allocate(void *candidate, size_t size) {
    return candidate_alloc(candidate, size);
}

static void release(void *candidate, void *block, size_t size) {
    (void)size;
    candidate_free(candidate, block);
}

int main(int argc, char **argv) {
    Candidate *const candidate =
        argc == 3 ? candidate_create(argv[1], BASIC_BLOCK_SIZE, strtoul(argv[2], NULL, 10)) : NULL;
    if (!candidate) {
        fprintf(stderr, "usage: %s MODE REGION_SIZE, in bytes\n", argv[0]);
        return 2;
    }
    const Workload workload = {
        .heap = {allocate, release, NULL, NULL, candidate}, .touch = TOUCH_NONE, .seed = 1};
    const Tally tally = ackerman_run(&workload, 3, 6);
    printf("cycles %llu\nrefused %llu\n", (unsigned long long)tally.cycles,
           (unsigned long long)tally.refused);
    candidate_destroy(candidate);
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
