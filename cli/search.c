#include "cli/search.h"

#include "cli/refusal.h"

static Verdict try_region(const Job *job, Setup setup) {
    AllocatorUnderTest allocator;
    setup.is_dry = true;
    if (allocator_try_open(&allocator, setup) != BUDDY_OK)
        return NO_REGION;
    Timing run = job_run(job, allocator.heap,
                         (RunOptions){.touch = TOUCH_NONE,
                                      .allocator = &allocator,
                                      .stop_at_refusal = true,
                                      .purpose = "trying a region"});
    const Outcome outcome = job_finish(job, allocator.heap, TOUCH_NONE, &run.tally, NULL);
    allocator_close(&allocator);
    return outcome != OUTCOME_OK ? BROKE_OFF : run.tally.refused != 0 ? REFUSED : SERVED;
}

Verdict search_by_doubling(const Job *jobs, size_t job_count, Setup *setups, size_t setup_count,
                           size_t size) {
    for (; size <= SIZE_MAX / 2; size *= 2) {
        Verdict verdict = SERVED;
        for (size_t i = 0; i < setup_count && verdict == SERVED; i++) {
            setups[i].memory_size = size;
            /* The last job tends to be the largest, and so the first to show a refusal. */
            for (size_t left = job_count; left > 0 && verdict == SERVED; left--)
                verdict = try_region(&jobs[left - 1], setups[i]);
        }
        if (verdict != REFUSED)
            return verdict;
    }
    return NO_REGION;
}

/* The sizes tried have eight significant bits, so they lie 0.4% to 0.8% apart. */
static size_t grid_step(size_t size, size_t basic_block_size) {
    size_t step = basic_block_size;
    while (size / step >= 256)
        step *= 2;
    return step;
}

/* Bisection could skip a size that passes between two that fail, so this tries each in turn. A
 * refusal ends a try early. */
Verdict search_upward(const Job *job, Setup *setup, size_t most) {
    for (size_t size = setup->memory_size; size <= SIZE_MAX / 2; size = setup->memory_size + 1) {
        const size_t step = grid_step(size, setup->basic_block_size);
        setup->memory_size = (size + step - 1) / step * step;
        if (setup->memory_size > most)
            return REFUSED;
        const Verdict verdict = try_region(job, *setup);
        if (verdict != REFUSED)
            return verdict;
    }
    return NO_REGION;
}

/* ---- The floor: a heap that only adds up its blocks ---- */

typedef struct {
    Setup setup;
    uint64_t bytes, peak;
} Ledger;

static void *ledger_alloc(void *context, size_t size) {
    Ledger *const ledger = context;
    ledger->bytes += piece_needed(&ledger->setup, size, 1);
    ledger->peak = ledger->bytes > ledger->peak ? ledger->bytes : ledger->peak;
    return context;
}

static void ledger_free(void *context, void *block, size_t size) {
    (void)block;
    Ledger *const ledger = context;
    ledger->bytes -= piece_needed(&ledger->setup, size, 1);
}

static void *ledger_realloc(void *context, void *block, size_t old_size, size_t size) {
    ledger_free(context, block, old_size);
    return ledger_alloc(context, size);
}

static void *ledger_aligned_alloc(void *context, size_t alignment, size_t size) {
    (void)alignment;
    return ledger_alloc(context, size);
}

Setup search_floor(const Job *job, Setup setup) {
    setup = setup_in_effect(setup);
    Ledger ledger = {setup, 0, setup.basic_block_size};
    if (setup.fit == BUDDY_FIT_EXACT) /* which keeps as much as packed fit does */
        ledger.setup.fit = BUDDY_FIT_PACKED;
    const Heap heap = {ledger_alloc, ledger_free, ledger_realloc, ledger_aligned_alloc, &ledger};
    Timing run = job_run(job, heap, (RunOptions){.touch = TOUCH_NONE});
    job_finish(job, heap, TOUCH_NONE, &run.tally, NULL);
    setup.memory_size = ledger.peak < SIZE_MAX ? (size_t)ledger.peak : SIZE_MAX;
    return setup;
}
