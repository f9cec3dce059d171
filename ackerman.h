/* The workload: Ackermann's function, where each call holds a block while it recurses. */
#ifndef ACKERMAN_H
#define ACKERMAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A(3,12) is 32,767 calls deep. This many frames fit well within the usual 8 MiB stack. */
#define ACKERMAN_MAX_DEPTH 32768U

/* Any allocator, as a workload sees it. NULL is a refusal. Ackermann needs only the first two. */
typedef struct {
    void *(*alloc)(void *context, size_t size);
    void (*free)(void *context, void *block, size_t size);
    void *(*realloc)(void *context, void *block, size_t old_size, size_t size);
    void *(*aligned_alloc)(void *context, size_t alignment, size_t size);
    void *context;
} Heap;

/* How much of each block is filled and checked. */
typedef enum { TOUCH_FULL, TOUCH_EDGES, TOUCH_NONE } Touch;

/* What a run of a workload has come to so far. */
typedef struct {
    uint64_t result;
    uint64_t cycles; /* requests, the refused ones included */
    uint64_t refused;
    bool damaged; /* a block lost its contents */
    bool stopped; /* ended early, by damage or by `keep_going`; every block was still freed */
} Tally;

typedef struct {
    Heap heap;
    Touch touch;
    uint64_t seed;
    /* If not NULL, asked every WORKLOAD_POLL_CYCLES cycles; false stops the run. */
    bool (*keep_going)(void *context, const Tally *tally);
    void *context;
} Workload;

enum { WORKLOAD_POLL_CYCLES = 4096 };

/* Counts one more cycle in `tally`, unless the run has stopped. */
static inline bool workload_begin_cycle(const Workload *workload, Tally *tally) {
    if (tally->cycles % WORKLOAD_POLL_CYCLES == 0 && !tally->stopped && workload->keep_going)
        tally->stopped = !workload->keep_going(workload->context, tally);
    tally->cycles += !tally->stopped;
    return !tally->stopped;
}

void workload_fill(Touch touch, unsigned char *block, size_t size, unsigned char fill);
bool workload_is_intact(Touch touch, const unsigned char *block, size_t size, unsigned char fill);

/* SplitMix64: advances `state`, and gives the same numbers on every platform. */
uint64_t workload_random(uint64_t *state);

/* The request that a random number stands for: max(4, 2^e * p / 100), e in 1..19, p in 0..99. */
size_t ackerman_request_size(uint64_t random);

/* The depth of A(n, m), worked out without running it. UINT64_MAX stands for anything deeper. */
uint64_t ackerman_depth(uint32_t n, uint32_t m);

/* The number of cycles of A(n, m), likewise. Here and below, the depth must be within the limit. */
uint64_t ackerman_cycles(uint32_t n, uint32_t m);

/* A refusal is counted and the recursion goes on, so the result is right in any region. */
Tally ackerman_run(const Workload *workload, uint32_t n, uint32_t m);

#endif
