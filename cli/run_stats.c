#include "cli/run_stats.h"

enum { SMALLEST_PAGE = 4096, STACK_MARGIN = 64 << 10 };

typedef struct {
    const Job *job;
    const AllocatorUnderTest *allocator;
    const Observer *observer;
    RunStats *stats;
    bool warms_whole_blocks;
    uint64_t requested_bytes, block_bytes;
} Accounts;

static void raise_to(uint64_t *peak, uint64_t value) {
    *peak = value > *peak ? value : *peak;
}

/* The pages that this run has written to, as far as it remembers. Writing to them again for
 * every block would take longer than the timed run. */
static uintptr_t warm_pages[1 << 16];

/* Writes a byte in each page, and changes none. The run itself fills the two ends. */
static void warm(volatile unsigned char *block, size_t size) {
    for (size_t at = SMALLEST_PAGE; at < size; at += SMALLEST_PAGE) {
        const uintptr_t page = (uintptr_t)(block + at) / SMALLEST_PAGE;
        uintptr_t *const remembered = &warm_pages[page % (sizeof warm_pages / sizeof *warm_pages)];
        if (*remembered != page)
            block[at] = block[at];
        *remembered = page;
    }
}

static void *record(Accounts *accounts, Verb verb, size_t alignment, size_t size,
                    size_t old_block_size, void *block) {
    RunStats *const stats = accounts->stats;
    const bool refused = !block && verb != VERB_FREE;
    stats->operations++;
    if (refused && stats->first_refusal == 0) {
        stats->first_refusal = stats->operations;
        stats->refusal = refusal_examine(accounts->allocator, size, alignment, old_block_size);
    }
    if (block && accounts->warms_whole_blocks)
        warm(block, size);
    if (block) {
        const size_t block_size = allocator_block_size(accounts->allocator, block, size);
        stats->served_bytes += (double)size;
        accounts->requested_bytes += size;
        accounts->block_bytes += block_size;
        if (accounts->block_bytes > stats->peak_block_bytes)
            stats->peak_operation = stats->operations;
        raise_to(&stats->peak_block_bytes, accounts->block_bytes);
        raise_to(&stats->peak_requested_bytes, accounts->requested_bytes);
    }
    if (accounts->observer) {
        const Operation operation = {stats->operations,
                                     verb,
                                     job_current_name(accounts->job),
                                     size,
                                     alignment,
                                     refused,
                                     old_block_size,
                                     block,
                                     accounts->requested_bytes,
                                     accounts->block_bytes};
        accounts->observer->see(accounts->observer->context, accounts->allocator, &operation);
    }
    return block;
}

static void *counting_alloc(void *context, size_t size) {
    const Heap *const heap = &((Accounts *)context)->allocator->heap;
    return record(context, VERB_MALLOC, 1, size, 0, heap->alloc(heap->context, size));
}

static void *counting_aligned_alloc(void *context, size_t alignment, size_t size) {
    const Heap *const heap = &((Accounts *)context)->allocator->heap;
    return record(context, VERB_ALIGNED_ALLOC, alignment, size, 0,
                  heap->aligned_alloc(heap->context, alignment, size));
}

static void counting_free(void *context, void *block, size_t size) {
    Accounts *const accounts = context;
    const Heap *const heap = &accounts->allocator->heap;
    accounts->requested_bytes -= size;
    const size_t block_size = allocator_block_size(accounts->allocator, block, size);
    accounts->block_bytes -= block_size;
    heap->free(heap->context, block, size);
    record(accounts, VERB_FREE, 1, size, block_size, NULL);
}

static void *counting_realloc(void *context, void *block, size_t old_size, size_t size) {
    Accounts *const accounts = context;
    const Heap *const heap = &accounts->allocator->heap;
    const size_t old_block_size = allocator_block_size(accounts->allocator, block, old_size);
    void *const moved = heap->realloc(heap->context, block, old_size, size);
    if (moved) {
        accounts->requested_bytes -= old_size;
        accounts->block_bytes -= old_block_size;
    }
    return record(accounts, VERB_REALLOC, 1, size, old_block_size, moved);
}

static Outcome run_counted(const Job *job, AllocatorUnderTest *allocator, Touch touch,
                           const Observer *observer, RunStats *stats) {
    *stats = (RunStats){0};
    Accounts accounts = {job, allocator, observer, stats, touch == TOUCH_FULL, 0, 0};
    const Heap heap = {counting_alloc, counting_free, counting_realloc, counting_aligned_alloc,
                       &accounts};
    const RunOptions run_options = {.touch = touch == TOUCH_FULL ? TOUCH_EDGES : touch,
                                    .allocator = allocator,
                                    .purpose = observer ? NULL : "finding the peaks"};
    /* Running below this margin brings in more of the stack than a timed run will use. */
    volatile unsigned char margin[STACK_MARGIN] = {0};
    warm(margin, sizeof margin);
    if (accounts.warms_whole_blocks)
        memset(warm_pages, 0, sizeof warm_pages);
    stats->tally = job_run(job, heap, run_options).tally;
    if (observer && !stats->tally.stopped)
        observer->see(observer->context, allocator, NULL);
    const Outcome outcome =
        job_finish(job, allocator->heap, run_options.touch, &stats->tally, &stats->live_at_end);
    return outcome != OUTCOME_OK ? outcome : allocator_verify(allocator);
}

Outcome run_for_stats(const Job *job, AllocatorUnderTest *allocator, Touch touch, RunStats *stats) {
    return run_counted(job, allocator, touch, NULL, stats);
}

Outcome run_with_observer(const Job *job, Setup setup, Observer observer) {
    AllocatorUnderTest allocator;
    RunStats stats;
    Outcome outcome = allocator_open(&allocator, setup);
    if (outcome == OUTCOME_OK)
        outcome = run_counted(job, &allocator, TOUCH_NONE, &observer, &stats);
    allocator_close(&allocator);
    return outcome;
}
