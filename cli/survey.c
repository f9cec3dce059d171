#include "cli/survey.h"

enum { SMALLEST_PAGE = 4096, STACK_MARGIN = 64 << 10 };

typedef struct {
    const Job *job;
    const Contender *contender;
    const Observer *observer;
    Survey *survey;
    bool warms_whole_blocks;
    uint64_t requested_bytes, block_bytes;
} Accounts;

static void raise_to(uint64_t *peak, uint64_t value) {
    *peak = value > *peak ? value : *peak;
}

/* The pages that this survey has written to, as far as it remembers. Writing to them again for
 * every block would take longer than the timed run. */
static uintptr_t warm_pages[1 << 16];

/* Writes a byte in each page, and changes none. The survey itself fills the two ends. */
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
    Survey *const survey = accounts->survey;
    const bool refused = !block && verb != VERB_FREE;
    survey->operations++;
    if (refused && survey->first_refusal == 0) {
        survey->first_refusal = survey->operations;
        survey->refusal = refusal_examine(accounts->contender, size, alignment, old_block_size);
    }
    if (block && accounts->warms_whole_blocks)
        warm(block, size);
    if (block) {
        const size_t block_size = contender_block_size(accounts->contender, block, size);
        survey->served_bytes += (double)size;
        accounts->requested_bytes += size;
        accounts->block_bytes += block_size;
        if (accounts->block_bytes > survey->peak_block_bytes)
            survey->peak_operation = survey->operations;
        raise_to(&survey->peak_block_bytes, accounts->block_bytes);
        raise_to(&survey->peak_requested_bytes, accounts->requested_bytes);
    }
    if (accounts->observer) {
        const Operation operation = {survey->operations,
                                     verb,
                                     job_current_name(accounts->job),
                                     size,
                                     alignment,
                                     refused,
                                     old_block_size,
                                     block,
                                     accounts->requested_bytes,
                                     accounts->block_bytes};
        accounts->observer->see(accounts->observer->context, accounts->contender, &operation);
    }
    return block;
}

static void *survey_alloc(void *context, size_t size) {
    const Heap *const heap = &((Accounts *)context)->contender->heap;
    return record(context, VERB_MALLOC, 1, size, 0, heap->alloc(heap->context, size));
}

static void *survey_aligned_alloc(void *context, size_t alignment, size_t size) {
    const Heap *const heap = &((Accounts *)context)->contender->heap;
    return record(context, VERB_ALIGNED_ALLOC, alignment, size, 0,
                  heap->aligned_alloc(heap->context, alignment, size));
}

static void survey_free(void *context, void *block, size_t size) {
    Accounts *const accounts = context;
    const Heap *const heap = &accounts->contender->heap;
    accounts->requested_bytes -= size;
    const size_t block_size = contender_block_size(accounts->contender, block, size);
    accounts->block_bytes -= block_size;
    heap->free(heap->context, block, size);
    record(accounts, VERB_FREE, 1, size, block_size, NULL);
}

static void *survey_realloc(void *context, void *block, size_t old_size, size_t size) {
    Accounts *const accounts = context;
    const Heap *const heap = &accounts->contender->heap;
    const size_t old_block_size = contender_block_size(accounts->contender, block, old_size);
    void *const moved = heap->realloc(heap->context, block, old_size, size);
    if (moved) {
        accounts->requested_bytes -= old_size;
        accounts->block_bytes -= old_block_size;
    }
    return record(accounts, VERB_REALLOC, 1, size, old_block_size, moved);
}

static Outcome run_counted(const Job *job, Contender *contender, Touch touch,
                           const Observer *observer, Survey *survey) {
    *survey = (Survey){0};
    Accounts accounts = {job, contender, observer, survey, touch == TOUCH_FULL, 0, 0};
    const Heap heap = {survey_alloc, survey_free, survey_realloc, survey_aligned_alloc, &accounts};
    const Manner manner = {.touch = touch == TOUCH_FULL ? TOUCH_EDGES : touch,
                           .purpose = observer ? NULL : "finding the peaks"};
    /* Running below this margin brings in more of the stack than a timed run will use. */
    volatile unsigned char margin[STACK_MARGIN] = {0};
    warm(margin, sizeof margin);
    if (accounts.warms_whole_blocks)
        memset(warm_pages, 0, sizeof warm_pages);
    survey->tally = job_run(job, heap, manner).tally;
    if (observer && !survey->tally.stopped)
        observer->see(observer->context, contender, NULL);
    const Outcome outcome =
        job_finish(job, contender->heap, manner.touch, &survey->tally, &survey->live_at_end);
    return outcome != OUTCOME_OK ? outcome : contender_verify(contender);
}

Outcome survey_run(const Job *job, Contender *contender, Touch touch, Survey *survey) {
    return run_counted(job, contender, touch, NULL, survey);
}

Outcome survey_observe(const Job *job, Setup setup, Observer observer) {
    Contender contender;
    Survey survey;
    Outcome outcome = contender_open(&contender, setup);
    if (outcome == OUTCOME_OK)
        outcome = run_counted(job, &contender, TOUCH_NONE, &observer, &survey);
    contender_close(&contender);
    return outcome;
}
