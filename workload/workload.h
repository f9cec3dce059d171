/* What all workloads share: how they see an allocator, and how they fill and check its blocks. */
#ifndef WORKLOAD_WORKLOAD_H
#define WORKLOAD_WORKLOAD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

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

/* SplitMix64: advances `state`, and gives the same numbers on every platform. */
inline uint64_t workload_random(uint64_t *state) {
    uint64_t mixed = *state += 0x9E3779B97F4A7C15U;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EBU;
    return mixed ^ mixed >> 31;
}

inline void workload_fill(Touch touch, unsigned char *block, size_t size, unsigned char fill) {
    if (touch == TOUCH_FULL)
        memset(block, fill, size);
    else if (touch == TOUCH_EDGES && size != 0)
        block[0] = block[size - 1] = fill;
}

inline bool workload_is_intact(Touch touch, const unsigned char *block, size_t size,
                               unsigned char fill) {
    if (touch == TOUCH_NONE || size == 0)
        return true;
    if (touch == TOUCH_EDGES)
        return block[0] == fill && block[size - 1] == fill;
    /* A block that equals itself shifted repeats its start throughout, and memcmp finds that out
     * at memory speed. Shifting by a whole cache line keeps its loads aligned. */
    const size_t cache_line = 64;
    const size_t start = size < cache_line ? size : cache_line;
    return block[0] == fill && memcmp(block, block + 1, start - 1) == 0 &&
           memcmp(block, block + start, size - start) == 0;
}

#ifdef __cplusplus
}
#endif
#endif
