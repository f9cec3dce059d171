#include "ackerman.h"

enum { SMALLEST_REQUEST = 4, EXPONENTS = 19, PERCENT = 100 };

/* The one external copy of each, so that a program which uses ackerman.h links this file alone. */
extern inline uint64_t workload_random(uint64_t *state);
extern inline void workload_fill(Touch touch, unsigned char *block, size_t size,
                                 unsigned char fill);
extern inline bool workload_is_intact(Touch touch, const unsigned char *block, size_t size,
                                      unsigned char fill);

/* Scales the low 28 bits of `random` to 0..count-1. */
static uint64_t scale(uint64_t random, uint64_t count) {
    return (random & 0xFFFFFFFU) * count >> 28;
}

/* Uses the upper 56 bits, and leaves the lowest byte for the fill. */
size_t ackerman_request_size(uint64_t random) {
    const uint64_t exponent = 1 + scale(random >> 36, EXPONENTS);
    const size_t size = (size_t)((scale(random >> 8, PERCENT) << exponent) / PERCENT);
    return size < SMALLEST_REQUEST ? SMALLEST_REQUEST : size;
}

uint64_t ackerman_depth(uint32_t n, uint32_t m) {
    switch (n) {
    case 0: return 1;
    case 1: return (uint64_t)m + 2;
    case 2: return 2 * (uint64_t)m + 4;
    case 3: return m < 61 ? ((uint64_t)8 << m) - 1 : UINT64_MAX;
    case 4: return m == 0 ? 16 : m == 1 ? 65536 : UINT64_MAX;
    default: return n == 5 && m == 0 ? 65537 : UINT64_MAX;
    }
}

uint64_t ackerman_cycles(uint32_t n, uint32_t m) {
    const uint64_t wide = m;
    switch (n) {
    case 0: return 1;
    case 1: return 2 * wide + 2;
    case 2: return 2 * wide * wide + 7 * wide + 5;
    case 3: return (((uint64_t)128 << 2 * m) - ((uint64_t)120 << m) + 9 * wide + 37) / 3;
    default: return 1 + ackerman_cycles(3, 1); /* only A(4,0) is within the limit */
    }
}

typedef struct {
    Workload workload;
    Tally tally;
    uint64_t random_state;
} Recursion;

static uint64_t ackerman(Recursion *run, uint32_t n, uint64_t m) {
    const Heap *const heap = &run->workload.heap;
    if (!workload_begin_cycle(&run->workload, &run->tally))
        return 0;

    const uint64_t random = workload_random(&run->random_state);
    const size_t size = ackerman_request_size(random);
    const unsigned char fill = (unsigned char)random;
    unsigned char *const block = heap->alloc(heap->context, size);
    if (block)
        workload_fill(run->workload.touch, block, size, fill);
    else
        run->tally.refused++;

    const uint64_t result =
        n == 0 ? m + 1 : ackerman(run, n - 1, m == 0 ? 1 : ackerman(run, n, m - 1));

    if (!block)
        return result;
    if (!workload_is_intact(run->workload.touch, block, size, fill))
        run->tally.damaged = run->tally.stopped = true;
    heap->free(heap->context, block, size);
    return result;
}

Tally ackerman_run(const Workload *workload, uint32_t n, uint32_t m) {
    Recursion run = {.workload = *workload, .random_state = workload->seed};
    run.tally.result = ackerman(&run, n, m);
    return run.tally;
}
