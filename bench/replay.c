/* Replays a trace with as little around the calls as can be, and prints "name value".
 *
 *     replay-CANDIDATE MODE TRACE BUFFER_SIZE    ns per call, once the memory is warm
 *     replay-buddy MODE TRACE                    the smallest buffer, and the peak requested
 *
 * The buffer holds the metadata too. Basic blocks are 16 bytes, and each block's first byte is
 * touched. An aligned request counts as a plain one.
 */
#include "bench/candidate.h"
#include "bench/clock.h"
#include "workload/trace.h"

#include <fcntl.h>
#include <stdio.h>

enum { BASIC_BLOCK_SIZE = 16, PASSES = 15 };

static Trace trace;
static void **blocks; /* by slot */

/* A trace's steps, in a third of the memory. */
typedef struct {
    uint32_t size;
    uint32_t slot : 29, verb : 3;
} Call;

static Call *calls;

/* False at a refusal. */
static bool replay(Candidate *candidate) {
    for (const Call *call = calls, *const end = calls + trace.step_count; call < end; call++) {
        void **const slot = &blocks[call->slot];
        if (call->verb == VERB_FREE) {
            candidate_free(candidate, *slot);
            *slot = NULL;
            continue;
        }
        void *const block = call->verb == VERB_REALLOC
                                ? candidate_realloc(candidate, *slot, call->size)
                                : candidate_alloc(candidate, call->size);
        if (!block)
            return false;
        *(volatile char *)block = 1;
        *slot = block;
    }
    return true;
}

static void empty(Candidate *candidate) {
    for (size_t slot = 0; slot < trace.slot_count; slot++) {
        candidate_free(candidate, blocks[slot]);
        blocks[slot] = NULL;
    }
    candidate_renew(candidate);
}

static size_t peak_requested(void) {
    size_t *const sizes = calloc(trace.slot_count, sizeof *sizes);
    size_t sum = 0;
    size_t peak = 0;
    for (size_t i = 0; sizes && i < trace.step_count; i++) {
        sum += trace.steps[i].size - sizes[trace.steps[i].slot];
        sizes[trace.steps[i].slot] = trace.steps[i].size;
        peak = sum > peak ? sum : peak;
    }
    free(sizes);
    return peak;
}

/* Tries each size in turn, half a percent apart, since a larger one can fail where a smaller
 * passed. */
static void print_smallest_buffer(const char *mode) {
    const size_t peak = peak_requested();
    bool served = false;
    size_t size = peak;
    while (!served && size < 64 * peak + 65536) {
        size += size / 200 + 1;
        Candidate *const candidate = candidate_create_in_buffer(mode, BASIC_BLOCK_SIZE, size);
        served = candidate && replay(candidate);
        memset(blocks, 0, trace.slot_count * sizeof *blocks);
    }
    printf("buffer %zu\npeak %zu\n", served ? size : 0, peak);
}

static int print_time(const char *mode, size_t size) {
    Candidate *const candidate = candidate_create_in_buffer(mode, BASIC_BLOCK_SIZE, size);
    double sorted[PASSES];
    for (size_t pass = 0; pass < PASSES; pass++) {
        const uint64_t start = nanoseconds();
        if (!candidate || !replay(candidate)) {
            fputs("replay: a request was refused\n", stderr);
            return EXIT_FAILURE;
        }
        insert_sorted(sorted, pass, (double)(nanoseconds() - start) / (double)trace.step_count);
        empty(candidate);
    }
    printf("ns %.3f\n", sorted[PASSES / 2]);
    return EXIT_SUCCESS;
}

int main(int argc, char **argv) {
    TraceError error;
    if (argc < 3 || argc > 4 || !trace_load(&trace, open(argv[2], O_RDONLY), NULL, &error)) {
        fprintf(stderr, "usage: %s MODE TRACE [BUFFER_SIZE], with a trace that memtest loads\n",
                argv[0]);
        return 2;
    }
    blocks = calloc(trace.slot_count + 1, sizeof *blocks);
    calls = calloc(trace.step_count + 1, sizeof *calls);
    if (!blocks || !calls)
        return EXIT_FAILURE;
    for (size_t i = 0; i < trace.step_count; i++) {
        const Step *const step = &trace.steps[i];
        if (step->size > UINT32_MAX) {
            fputs("replay: the limit for one request is 4 GiB\n", stderr);
            return 2;
        }
        calls[i] =
            (Call){step->size ? (uint32_t)step->size : 1, step->slot & 0x1FFFFFFF, step->verb & 7U};
    }
    if (argc == 4)
        return print_time(argv[1], strtoul(argv[3], NULL, 10));
    print_smallest_buffer(argv[1]);
    return EXIT_SUCCESS;
}
