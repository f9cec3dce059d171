/* stack_pointer M: times A(3, M), with full filling, on the least that an allocator could do.
 * Ackermann frees in the reverse order, so moving one pointer is enough. The region, its pages and
 * the warm-up are as in memtest. */
#include "ackerman.h"
#include "backends/pages.h"
#include "bench/clock.h"

#include <stdio.h>
#include <stdlib.h>

enum { REGION_SIZE = 128 << 20, BASIC_BLOCK_SIZE = 128, HUGE_PAGE = 2 << 20 };

static void *push(void *context, size_t size) {
    char **const top = context;
    char *const block = *top;
    *top += (size + BASIC_BLOCK_SIZE - 1) / BASIC_BLOCK_SIZE * BASIC_BLOCK_SIZE;
    return block;
}

static void pop(void *context, void *block, size_t size) {
    (void)size;
    *(char **)context = block;
}

int main(int argc, char **argv) {
    const unsigned long m = argc == 2 ? strtoul(argv[1], NULL, 10) : 0;
    char *top = m >= 1 && m <= 8 ? aligned_alloc(HUGE_PAGE, REGION_SIZE) : NULL;
    if (!top) {
        fputs("usage: stack_pointer M, from 1 to 8; it needs 128 MiB\n", stderr);
        return 2;
    }
    pages_prefer_huge(top, REGION_SIZE);
    memset(top, 1, REGION_SIZE);
    const Workload workload = {
        .heap = {push, pop, NULL, NULL, &top}, .touch = TOUCH_FULL, .seed = 1};
    const uint64_t start = nanoseconds();
    const Tally tally = ackerman_run(&workload, 3, (uint32_t)m);
    printf("A(3,%lu) %.2f\n", m, (double)(nanoseconds() - start) / (double)tally.cycles);
    free(top);
    return tally.damaged;
}
