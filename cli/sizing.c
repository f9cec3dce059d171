#include "cli/sizing.h"

#include <inttypes.h>
#include <stdio.h>

typedef enum { SERVED, REFUSED, NO_REGION, BROKE_OFF } Verdict;

static Verdict try_region(const Job *job, Setup setup) {
    Contender contender;
    if (contender_try_open(&contender, setup) != BUDDY_OK)
        return NO_REGION;
    Timing run = job_run(
        job, contender.heap,
        (Manner){.touch = TOUCH_NONE, .stop_at_refusal = true, .purpose = "trying a region"});
    const Outcome outcome = job_finish(job, contender.heap, TOUCH_NONE, &run.tally, NULL);
    contender_close(&contender);
    return outcome != OUTCOME_OK ? BROKE_OFF : run.tally.refused != 0 ? REFUSED : SERVED;
}

/* Doubles the region until it serves all the jobs in all the setups, which then share its size. */
static Verdict double_until_served(const Job *jobs, size_t job_count, Setup *setups,
                                   size_t setup_count, size_t size) {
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

/* No region can be smaller than the peak of its blocks. Bisection from there could skip a size
 * that passes between two that fail, so this tries each in turn; a refusal ends a try early. */
static Verdict search(const Job *job, Setup *setup) {
    *setup = setup_in_effect(*setup);
    Verdict verdict = double_until_served(job, 1, setup, 1, setup->basic_block_size);
    if (verdict != SERVED)
        return verdict;
    Contender contender;
    Survey survey;
    if (contender_try_open(&contender, *setup) != BUDDY_OK)
        return NO_REGION;
    const Outcome outcome = survey_run(job, &contender, TOUCH_NONE, &survey);
    contender_close(&contender);
    if (outcome != OUTCOME_OK)
        return BROKE_OFF;

    size_t size = (size_t)(survey.peak_block_bytes > survey.largest_need ? survey.peak_block_bytes
                                                                         : survey.largest_need);
    for (size = size ? size : setup->basic_block_size;;) {
        const size_t step = grid_step(size, setup->basic_block_size);
        setup->memory_size = (size + step - 1) / step * step;
        verdict = try_region(job, *setup);
        if (verdict != REFUSED)
            return verdict;
        size = setup->memory_size + 1;
    }
}

Outcome sizing_find(const Job *job, Setup *setup) {
    const Verdict verdict = search(job, setup);
    if (verdict == NO_REGION)
        return fail(OUTCOME_FAILED, "%s: no size found, because a region of %s cannot be had",
                    job_title(job), size_readable(setup->memory_size).text);
    return verdict == SERVED ? OUTCOME_OK : OUTCOME_FAILED;
}

static size_t total_size(const Setup *setup) {
    return setup->backend->buffer_for(setup).size;
}

static void print_buffer(const Setup *setup) {
    const Buffer buffer = setup->backend->buffer_for(setup);
    printf("For buddy_init, with the metadata, that is one buffer of %zu bytes", buffer.size);
    if (buffer.alignment != 0)
        printf(",\nat a multiple of %zu, and with .alignment = %zu", buffer.alignment,
               buffer.alignment);
    puts(".");
}

static Outcome compare_setups(const Job *job, Setup asked, const Backend *backend) {
    static const size_t basic_block_sizes[] = {16, 32, 64, 128, 512};
    Setup best = {0};
    printf("\n%11s %13s %12s %12s %12s\n", "basic block", "fit", "region", "metadata",
           "total bytes");
    for (BuddyFit fit = BUDDY_FIT_POWER_OF_TWO; fit <= BUDDY_FIT_PACKED; fit++) {
        for (size_t i = 0; i < sizeof basic_block_sizes / sizeof *basic_block_sizes; i++) {
            Setup setup = asked;
            setup.basic_block_size = basic_block_sizes[i];
            setup.backend = backend;
            setup.fit = fit;
            const Verdict verdict = search(job, &setup);
            if (verdict == BROKE_OFF)
                return OUTCOME_FAILED;
            printf("%11s %13s ", size_readable(setup.basic_block_size).text, fit_names[fit]);
            if (verdict != SERVED) {
                printf("%38s\n", "no such region can be had");
                continue;
            }
            printf("%12s %12s %12zu\n", size_readable(setup.memory_size).text,
                   size_readable(total_size(&setup) - setup.memory_size).text, total_size(&setup));
            if (best.memory_size == 0 || total_size(&setup) < total_size(&best))
                best = setup;
        }
    }
    if (best.memory_size == 0)
        return OUTCOME_OK;
    printf("\nRecommended, for the least memory: -b %zu -s %s --fit %s --merge %s\n",
           best.basic_block_size, size_argument(best.memory_size).text, fit_names[best.fit],
           merge_names[best.merge]);
    print_buffer(&best);
    return OUTCOME_OK;
}

Outcome sizing_report(const Options *options, const Job *job, const Measurement *measurements) {
    Outcome outcome = OUTCOME_OK;
    for (size_t i = 0; i < options->backend_count && outcome == OUTCOME_OK; i++) {
        const Setup *const setup = &measurements[i].setup;
        if (!setup->backend->inside)
            continue;
        printf("\nSmallest region for %s, to within 1%%: -s %s (%zu bytes)\n", setup->backend->name,
               size_argument(setup->memory_size).text, setup->memory_size);
        if (setup->backend->buffer_for)
            print_buffer(setup);
        if (setup->backend->has_modes && !options->basic_block_size_given)
            outcome = compare_setups(job, options->setup, setup->backend);
    }
    if (outcome == OUTCOME_OK)
        puts("This is a measurement of one run, and no guarantee for any other.");
    return outcome;
}

Outcome sizing_advise(const Options *options, const Job *jobs, size_t job_count, uint64_t refused,
                      const Refusal *first) {
    Setup setups[MAX_ALLOCATORS] = {0};
    size_t setup_count = 0;
    for (size_t i = 0; i < options->backend_count; i++)
        if (options->backends[i]->inside)
            setups[setup_count++] = options_setup(options, i);
    size_t size = 1;
    while (size <= options->setup.memory_size)
        size *= 2;
    const Verdict verdict = double_until_served(jobs, job_count, setups, setup_count, size);
    const char *const were = refused == 1 ? "request was" : "requests were";
    if (verdict == SERVED)
        note("%" PRIu64 " %s refused; -s %s would serve them all, and --find-size finds the "
             "smallest region",
             refused, were, size_argument(setups[0].memory_size).text);
    else if (verdict == NO_REGION)
        note("%" PRIu64 " %s refused; no region that can be had would serve them all", refused,
             were);
    if (first->cause != CAUSE_UNKNOWN)
        note("%s was for %s, and failed because %s. %s", refused == 1 ? "it" : "the first",
             size_readable(first->size).text, refusal_cause(first), refusal_figures(first));
    return verdict == BROKE_OFF ? OUTCOME_FAILED : OUTCOME_OK;
}
