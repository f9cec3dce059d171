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
    const Verdict verdict = search_upward(job, setup, SIZE_MAX);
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

/* SIZE_MAX for a region beyond the limits. */
static size_t total_size(const Setup *setup) {
    const size_t size = setup->backend->buffer_for(setup).size;
    return size > setup->memory_size ? size : SIZE_MAX;
}

static void print_buffer(const Setup *setup) {
    const Buffer buffer = setup->backend->buffer_for(setup);
    printf("For buddy_init, with the metadata, that is one buffer of %zu bytes", buffer.size);
    if (buffer.alignment != 0)
        printf(",\nat a multiple of %zu, and with .alignment = %zu", buffer.alignment,
               buffer.alignment);
    puts(".");
    if (setup->is_dry)
        printf("With BUDDY_ACCESS_OFFSETS, as for a GPU, the metadata is %zu bytes.\n",
               buffer.for_offsets);
}

/* ---- Comparing setups ---- */

enum { SHOWN = 5, MOST_SETUPS = 5 * 32 /* five modes, and each basic block size */ };

static int by_total_size(const void *one, const void *other) {
    const Setup *const first = one;
    const Setup *const second = other;
    if (total_size(first) != total_size(second))
        return total_size(first) < total_size(second) ? -1 : 1;
    return (int)first->merge - (int)second->merge;
}

/* Lists each setup at its floor. The basic blocks go from the last that loses next to nothing by
 * rounding, to the first that doubles the memory. */
static size_t list_setups(const Job *job, Setup asked, Setup *setups) {
    size_t count = 0;
    size_t least = 0;
    for (size_t basic = BUDDY_MIN_BASIC_BLOCK_SIZE; basic <= BUDDY_MAX_BASIC_BLOCK_SIZE;
         basic *= 2) {
        asked.basic_block_size = basic;
        asked.fit = BUDDY_FIT_PACKED;
        const size_t rounded = search_floor(job, asked).memory_size;
        least = least != 0 ? least : rounded;
        if (rounded - least < least / 2048)
            count = 0;
        for (asked.fit = BUDDY_FIT_POWER_OF_TWO; asked.fit <= BUDDY_FIT_PACKED; asked.fit++) {
            Setup setup = search_floor(job, asked);
            for (setup.merge = BUDDY_MERGE_DEFERRED; setup.merge <= BUDDY_MERGE_EAGER;
                 setup.merge++)
                if (setup_in_effect(setup).merge == setup.merge &&
                    (asked.merge == BUDDY_MERGE_DEFAULT || asked.merge == setup.merge))
                    setups[count++] = setup;
        }
        if (rounded / 2 >= least)
            break;
    }
    return count;
}

/* Leaves the best few at the front, in order. Most setups need no search, since even their floor
 * is above those. */
static Outcome find_best(const Job *job, Setup *setups, size_t *count) {
    qsort(setups, *count, sizeof *setups, by_total_size);
    size_t found = 0;
    for (size_t i = 0; i < *count; i++) {
        Setup setup = setups[i];
        const size_t bar = found == SHOWN ? total_size(&setups[SHOWN - 1]) : SIZE_MAX;
        if (total_size(&setup) >= bar)
            break;
        const Verdict verdict = search_upward(job, &setup, bar);
        if (verdict == BROKE_OFF)
            return OUTCOME_FAILED;
        if (verdict != SERVED)
            continue;
        setups[found++] = setup;
        qsort(setups, found, sizeof *setups, by_total_size);
        found -= found > SHOWN;
    }
    *count = found;
    return OUTCOME_OK;
}

static Outcome compare_setups(const Job *job, Setup asked) {
    Setup setups[MOST_SETUPS];
    size_t count = list_setups(job, asked, setups);
    const Outcome outcome = find_best(job, setups, &count);
    if (outcome != OUTCOME_OK || count == 0)
        return outcome;
    printf("\n%11s %13s %9s %10s %10s %14s\n", "basic block", "fit", "merging", "region",
           "metadata", "total bytes");
    for (const Setup *setup = setups; setup < setups + count; setup++)
        printf("%11s %13s %9s %10s %10s %14zu\n", size_readable(setup->basic_block_size).text,
               fit_names[setup->fit], merge_names[setup->merge],
               size_readable(setup->memory_size).text,
               size_readable(total_size(setup) - setup->memory_size).text, total_size(setup));
    Setup *const best = &setups[0];
    printf("\nRecommended, for the least memory: -b %zu -s %s --fit %s --merge %s\n",
           best->basic_block_size, size_argument(best->memory_size).text, fit_names[best->fit],
           merge_names[best->merge]);
    best->is_dry = is_too_large_to_run(*best);
    print_buffer(best);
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
            outcome = compare_setups(job, options_setup_asked(options, i));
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
