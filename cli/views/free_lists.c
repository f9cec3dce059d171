#include "cli/views/free_lists.h"

#include <inttypes.h>

enum { MAX_ORDERS = 64 };

typedef struct {
    uint64_t free[MAX_ORDERS], parked[MAX_ORDERS];
} Census;

typedef struct {
    uint64_t peak_operation;
    Census at_peak, at_end;
} Watch;

static void take_census(const AllocatorUnderTest *allocator, Census *census) {
    BuddyBlock block;
    for (uint64_t at = 0; allocator_block_at(allocator, at, &block); at += block.size) {
        size_t order = 0;
        while ((uint64_t)allocator->setup.basic_block_size << order <= block.size / 2)
            order++;
        census->free[order] += block.state == BUDDY_BLOCK_FREE;
        census->parked[order] += block.state == BUDDY_BLOCK_PARKED;
    }
}

static void see(void *context, const AllocatorUnderTest *allocator, const Operation *operation) {
    Watch *const watch = context;
    if (!operation)
        take_census(allocator, &watch->at_end);
    /* If no request was ever served, the end is as good a peak as any. */
    if ((operation ? operation->number : 0) == watch->peak_operation)
        take_census(allocator, &watch->at_peak);
}

Outcome free_lists_print(FILE *out, const Job *job, const Measurement *measurement) {
    const Setup *const setup = &measurement->setup;
    Watch watch = {.peak_operation = measurement->stats.peak_operation};
    const Outcome outcome = run_with_observer(job, *setup, (Observer){see, &watch});
    if (outcome != OUTCOME_OK)
        return outcome;
    fprintf(out, "\nFree lists of %s for %s\n%18s %19s %19s\n%5s %12s %9s %9s %9s %9s\n",
            setup->backend->name, job_title(job), "", "at peak use", "at the end", "order",
            "block size", "free", "parked", "free", "parked");
    for (size_t order = 0; setup->memory_size >> order >= setup->basic_block_size; order++)
        fprintf(out, "%5zu %12s %9" PRIu64 " %9" PRIu64 " %9" PRIu64 " %9" PRIu64 "\n", order,
                size_readable((uint64_t)setup->basic_block_size << order).text,
                watch.at_peak.free[order], watch.at_peak.parked[order], watch.at_end.free[order],
                watch.at_end.parked[order]);
    if (setup->fit == BUDDY_FIT_PACKED)
        fputs("With packed fit, a row counts the pieces from its size up to the next row's.\n",
              out);
    return OUTCOME_OK;
}
