#include "cli/survey.h"

typedef struct {
    const Job *job;
    const Contender *contender;
    const Observer *observer;
    Survey *survey;
    uint64_t requested_bytes, block_bytes;
} Accounts;

static void raise_to(uint64_t *peak, uint64_t value) {
    *peak = value > *peak ? value : *peak;
}

static void *record(Accounts *accounts, Verb verb, size_t alignment, size_t size, void *block) {
    Survey *const survey = accounts->survey;
    const bool refused = !block && verb != VERB_FREE;
    survey->operations++;
    if (refused && survey->first_refusal == 0)
        survey->first_refusal = survey->operations;
    if (block) {
        const size_t block_size = contender_block_size(accounts->contender, block, size);
        accounts->requested_bytes += size;
        accounts->block_bytes += block_size;
        if (accounts->block_bytes > survey->peak_block_bytes)
            survey->peak_operation = survey->operations;
        raise_to(&survey->peak_block_bytes, accounts->block_bytes);
        raise_to(&survey->peak_requested_bytes, accounts->requested_bytes);
        raise_to(&survey->largest_need, block_size > alignment ? block_size : alignment);
    }
    if (accounts->observer) {
        const Operation operation = {survey->operations,
                                     verb,
                                     job_current_name(accounts->job),
                                     size,
                                     alignment,
                                     refused,
                                     block,
                                     accounts->requested_bytes,
                                     accounts->block_bytes};
        accounts->observer->see(accounts->observer->context, accounts->contender, &operation);
    }
    return block;
}

static void *counted_alloc(void *context, size_t size) {
    const Heap *const heap = &((Accounts *)context)->contender->heap;
    return record(context, VERB_MALLOC, 1, size, heap->alloc(heap->context, size));
}

static void *counted_aligned_alloc(void *context, size_t alignment, size_t size) {
    const Heap *const heap = &((Accounts *)context)->contender->heap;
    return record(context, VERB_ALIGNED_ALLOC, alignment, size,
                  heap->aligned_alloc(heap->context, alignment, size));
}

static void counted_free(void *context, void *block, size_t size) {
    Accounts *const accounts = context;
    const Heap *const heap = &accounts->contender->heap;
    accounts->requested_bytes -= size;
    accounts->block_bytes -= contender_block_size(accounts->contender, block, size);
    heap->free(heap->context, block, size);
    record(accounts, VERB_FREE, 1, size, NULL);
}

static void *counted_realloc(void *context, void *block, size_t old_size, size_t size) {
    Accounts *const accounts = context;
    const Heap *const heap = &accounts->contender->heap;
    const size_t old_block_size = contender_block_size(accounts->contender, block, old_size);
    void *const moved = heap->realloc(heap->context, block, old_size, size);
    if (moved) {
        accounts->requested_bytes -= old_size;
        accounts->block_bytes -= old_block_size;
    }
    return record(accounts, VERB_REALLOC, 1, size, moved);
}

static Outcome run_counted(const Job *job, Contender *contender, Touch touch,
                           const Observer *observer, Survey *survey) {
    *survey = (Survey){0};
    Accounts accounts = {job, contender, observer, survey, 0, 0};
    const Heap counted = {counted_alloc, counted_free, counted_realloc, counted_aligned_alloc,
                          &accounts};
    Timing run =
        job_run(job, counted, (Manner){touch, false, observer ? NULL : "finding the peaks"});
    if (observer && !run.tally.stopped)
        observer->see(observer->context, contender, NULL);
    const Outcome outcome =
        job_finish(job, contender->heap, touch, &run.tally, &survey->live_at_end);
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
