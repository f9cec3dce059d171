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

/* ---- The verdicts so far, so that no region is tried twice ---- */

enum { MOST_TRIALS = 4096 }; /* beyond which the oldest are forgotten */

static struct {
    struct {
        Setup setup;
        Verdict verdict;
    } list[MOST_TRIALS];
    size_t count;
    uint32_t n, m; /* of the job; a program replays only one trace */
} trials;

static bool is_same_kind(const Setup *one, const Setup *other) {
    return one->backend == other->backend && one->basic_block_size == other->basic_block_size &&
           one->fit == other->fit && one->merge == other->merge;
}

/* The size of the last region of this kind that had a refusal, or 0. */
static size_t last_refused(const Setup *setup) {
    size_t size = 0;
    for (size_t i = 0; i < trials.count && i < MOST_TRIALS; i++)
        if (trials.list[i].verdict == REFUSED && is_same_kind(&trials.list[i].setup, setup))
            size = trials.list[i].setup.memory_size;
    return size;
}

static const Verdict *earlier_verdict(const Job *job, const Setup *setup) {
    if (trials.n != job->n || trials.m != job->m)
        trials.count = 0;
    trials.n = job->n;
    trials.m = job->m;
    for (size_t i = 0; i < trials.count && i < MOST_TRIALS; i++)
        if (trials.list[i].setup.memory_size == setup->memory_size &&
            is_same_kind(&trials.list[i].setup, setup))
            return &trials.list[i].verdict;
    return NULL;
}

static Verdict try_region_once(const Job *job, Setup setup) {
    const Verdict *const earlier = earlier_verdict(job, &setup);
    if (earlier)
        return *earlier;
    const size_t place = trials.count++ % MOST_TRIALS;
    trials.list[place].setup = setup;
    return trials.list[place].verdict = try_region(job, setup);
}

/* ---- A size that is safe to round up ---- */

typedef struct {
    size_t least, most;
} Regions;

size_t search_buffer_size(const Setup *setup) {
    const size_t size = setup->backend->buffer_for(setup).size;
    return size > setup->memory_size ? size : SIZE_MAX;
}

/* The largest region that fits in a buffer of `size`, wherever that buffer starts. */
static size_t region_in_buffer(Setup setup, size_t size) {
    size_t fits = setup.memory_size / setup.basic_block_size;
    size_t too_large = size / setup.basic_block_size + 1;
    while (too_large - fits > 1) {
        const size_t middle = fits + (too_large - fits) / 2;
        setup.memory_size = middle * setup.basic_block_size;
        *(search_buffer_size(&setup) <= size ? &fits : &too_large) = middle;
    }
    return fits * setup.basic_block_size;
}

/* The regions that a user may get by adding `percent` to the size that we report. They may round
 * the sum up or down, and a buffer at a lucky address has room for one more basic block. */
static Regions regions_with_margin(Setup setup, Sized sized, size_t percent) {
    const size_t size = sized == SIZED_BUFFER ? search_buffer_size(&setup) : setup.memory_size;
    const size_t down = size + size / 100 * percent + size % 100 * percent / 100;
    const size_t up = down + (size % 100 * percent % 100 != 0);
    const size_t basic = setup.basic_block_size;
    if (sized == SIZED_REGION)
        return (Regions){(down + basic - 1) / basic * basic, (up + basic - 1) / basic * basic};
    const size_t least = region_in_buffer(setup, down);
    return (Regions){least, percent == 0 ? least : least + basic};
}

/* Refusals come in stretches of sizes. So we start at the margin that comes nearest to the region
 * that was refused last, where one replay is likely to settle the matter. */
static Verdict try_margins(const Job *job, Setup setup, Sized sized) {
    const size_t size = setup.memory_size;
    const size_t refused = last_refused(&setup);
    const size_t nearest =
        refused > size ? (size_t)((double)(refused - size) * 100 / (double)size + 0.5) : 0;
    for (size_t turn = 0; turn <= SEARCH_MARGIN_PERCENT; turn++) {
        const size_t percent = (nearest + turn) % (SEARCH_MARGIN_PERCENT + 1);
        const Regions regions = regions_with_margin(setup, sized, percent);
        Setup larger = setup;
        for (larger.memory_size = regions.least; larger.memory_size <= regions.most;
             larger.memory_size += setup.basic_block_size) {
            const Verdict verdict = try_region_once(job, larger);
            if (verdict != SERVED)
                return verdict;
        }
    }
    return SERVED;
}

/* Bisection could skip a size that passes between two that fail, so this tries each in turn. A
 * refusal ends a try early. */
Verdict search_upward(const Job *job, Setup *setup, Sized sized, size_t most) {
    for (size_t size = setup->memory_size; size <= SIZE_MAX / 2; size = setup->memory_size + 1) {
        const size_t step = grid_step(size, setup->basic_block_size);
        setup->memory_size = (size + step - 1) / step * step;
        if (setup->memory_size > most)
            return REFUSED;
        if (sized == SIZED_BUFFER && search_buffer_size(setup) == SIZE_MAX)
            return NO_REGION;
        const Verdict verdict = try_margins(job, *setup, sized);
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
