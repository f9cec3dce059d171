#include "cli/sizing.h"

#include "backends/pages.h"
#include "cli/search.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static bool is_too_large_to_run(Setup setup) {
    AllocatorUnderTest allocator;
    if (!pages_are_plenty(setup.memory_size) || allocator_try_open(&allocator, setup) != BUDDY_OK)
        return true;
    allocator_close(&allocator);
    return false;
}

Outcome sizing_find(const Job *job, Setup *setup) {
    *setup = search_floor(job, *setup);
    const Verdict verdict = search_upward(job, setup, SIZED_REGION, SIZE_MAX);
    if (verdict == NO_REGION)
        return fail(OUTCOME_FAILED, "%s: no size found, because a region of %s cannot be had%s",
                    job_title(job), size_readable(setup->memory_size).text,
                    setup->backend->has_modes ? "; a larger -b may help" : "");
    if (verdict != SERVED)
        return OUTCOME_FAILED;
    setup->is_dry = is_too_large_to_run(*setup);
    if (setup->is_dry)
        note("a region of %s is too large for this machine, so the timed run is skipped",
             size_readable(setup->memory_size).text);
    return OUTCOME_OK;
}

/* A margin on the buffer gives other regions than the same margin on the region does. So the buffer
 * has a search of its own, which starts at the region that was found. */
static Outcome print_buffer(const Job *job, Setup setup) {
    const Verdict verdict = search_upward(job, &setup, SIZED_BUFFER, SIZE_MAX);
    if (verdict == NO_REGION)
        return fail(OUTCOME_FAILED, "%s: no buffer found, because one for %s cannot be had",
                    job_title(job), size_readable(setup.memory_size).text);
    if (verdict != SERVED)
        return OUTCOME_FAILED;
    const Buffer buffer = setup.backend->buffer_for(&setup);
    printf("For buddy_init, with the metadata, that is one buffer of %zu bytes", buffer.size);
    if (buffer.alignment != 0)
        printf(",\nat a multiple of %zu, and with .alignment = %zu", buffer.alignment,
               buffer.alignment);
    puts(".");
    if (setup.is_dry)
        printf("With BUDDY_ACCESS_OFFSETS, as for a GPU, the metadata is %zu bytes.\n",
               buffer.for_offsets);
    return OUTCOME_OK;
}

/* ---- Comparing setups ---- */

enum { SHOWN = 5, MOST_SETUPS = 5 * 32 /* five modes, and each basic block size */ };

/* A setup whose search may be under way. Its region is searched first, and then its buffer. */
typedef struct {
    Setup setup;   /* with the size that the search has reached */
    size_t region; /* 0 until it is found */
} Candidate;

static int by_total_size(const void *one, const void *other) {
    const Setup *const first = &((const Candidate *)one)->setup;
    const Setup *const second = &((const Candidate *)other)->setup;
    if (search_buffer_size(first) != search_buffer_size(second))
        return search_buffer_size(first) < search_buffer_size(second) ? -1 : 1;
    return (int)first->merge - (int)second->merge;
}

/* Lists each setup at its floor. The basic blocks go up to the first that doubles the memory. */
static size_t list_setups(const Job *job, Setup asked, Candidate *candidates) {
    size_t count = 0;
    size_t least = 0;
    for (size_t basic = BUDDY_MIN_BASIC_BLOCK_SIZE; basic <= BUDDY_MAX_BASIC_BLOCK_SIZE;
         basic *= 2) {
        asked.basic_block_size = basic;
        asked.fit = BUDDY_FIT_PACKED;
        const size_t rounded = search_floor(job, asked).memory_size;
        least = least != 0 ? least : rounded;
        for (asked.fit = BUDDY_FIT_POWER_OF_TWO; asked.fit <= BUDDY_FIT_PACKED; asked.fit++) {
            Setup setup = search_floor(job, asked);
            for (setup.merge = BUDDY_MERGE_DEFERRED; setup.merge <= BUDDY_MERGE_EAGER;
                 setup.merge++)
                if (setup_in_effect(setup).merge == setup.merge &&
                    (asked.merge == BUDDY_MERGE_DEFAULT || asked.merge == setup.merge))
                    candidates[count++] = (Candidate){setup, 0};
        }
        if (rounded / 2 >= least)
            break;
    }
    return count;
}

/* Leaves the best few at the front, in order. A size that passes takes dozens of replays, so we
 * always work on the candidate that is smallest so far, and only until it has to grow. */
static Outcome find_best(const Job *job, Candidate *candidates, size_t *count) {
    size_t found = 0;
    while (found < SHOWN && found < *count) {
        Candidate *const next = &candidates[found];
        qsort(next, *count - found, sizeof *next, by_total_size);
        const Sized sized = next->region == 0 ? SIZED_REGION : SIZED_BUFFER;
        const Verdict verdict = search_upward(job, &next->setup, sized, next->setup.memory_size);
        if (verdict == BROKE_OFF)
            return OUTCOME_FAILED;
        if (verdict == NO_REGION)
            *next = candidates[--*count];
        else if (verdict == SERVED && sized == SIZED_REGION)
            next->region = next->setup.memory_size;
        else if (verdict == SERVED)
            found++;
    }
    *count = found;
    return OUTCOME_OK;
}

static void print_row(const Candidate *row) {
    const Setup *const setup = &row->setup;
    const size_t total = search_buffer_size(setup);
    printf("%11s %13s %9s %10s %10s %14zu\n", size_readable(setup->basic_block_size).text,
           fit_names[setup->fit], merge_names[setup->merge], size_readable(row->region).text,
           size_readable(total - setup->memory_size).text, total);
}

static Outcome compare_setups(const Job *job, Setup asked) {
    Candidate candidates[MOST_SETUPS];
    size_t count = list_setups(job, asked, candidates);
    const Outcome outcome = find_best(job, candidates, &count);
    if (outcome != OUTCOME_OK || count == 0)
        return outcome;
    printf("\n%11s %13s %9s %10s %10s %14s\n", "basic block", "fit", "merging", "region",
           "metadata", "total bytes");
    for (size_t i = 0; i < count; i++)
        print_row(&candidates[i]);
    Setup *const best = &candidates[0].setup;
    best->memory_size = candidates[0].region;
    printf("\nRecommended, for the least memory: -b %zu -s %s --fit %s --merge %s\n",
           best->basic_block_size, size_argument(best->memory_size).text, fit_names[best->fit],
           merge_names[best->merge]);
    best->is_dry = is_too_large_to_run(*best);
    return print_buffer(job, *best);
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
            outcome = print_buffer(job, *setup);
        if (outcome == OUTCOME_OK && setup->backend->has_modes && !options->basic_block_size_given)
            outcome = compare_setups(job, options_setup_asked(options, i));
    }
    if (outcome == OUTCOME_OK)
        printf(
            "Each size S was tried as S, 1.01 S, 1.02 S and so on up to 1.%d S, and all served.\n"
            "This is a measurement of one run, and no guarantee for any other.\n",
            SEARCH_MARGIN_PERCENT);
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
    const Verdict verdict = search_by_doubling(jobs, job_count, setups, setup_count, size);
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
