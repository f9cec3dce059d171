#include "cli/measure.h"

/* Keeps the first `count` values in order as it adds one. */
static void insert_sorted(double *values, size_t count, double value) {
    for (; count > 0 && values[count - 1] > value; count--)
        values[count] = values[count - 1];
    values[count] = value;
}

static Outcome time_once(const Job *job, Touch touch, Contender *contender, Timing *run) {
    *run = job_run(job, contender->heap, (Manner){touch, false, contender->setup.backend->name});
    const Outcome outcome = job_finish(job, contender->heap, touch, &run->tally, NULL);
    return outcome != OUTCOME_OK ? outcome : contender_verify(contender);
}

/* The allocators take turns, so that a slow spell of the machine falls on all alike. A region
 * serves all its repeats, emptied in between, just as the system's heap does. */
Outcome measure(const Options *options, const Job *job, Measurement *measurements) {
    Contender contenders[MAX_ALLOCATORS];
    double seconds[MAX_ALLOCATORS][MAX_REPEAT];
    /* A survey brings in the pages that an allocator writes to, which would favour one that writes
     * to many. Touching the edges evens that out, at far less than the cost of filling. */
    const Touch survey_touch = options->touch == TOUCH_NONE ? TOUCH_NONE : TOUCH_EDGES;
    Outcome outcome = OUTCOME_OK;
    for (size_t i = 0; i < options->backend_count && outcome == OUTCOME_OK; i++) {
        outcome = contender_open(&contenders[i], measurements[i].setup);
        if (outcome == OUTCOME_OK)
            outcome = survey_run(job, &contenders[i], survey_touch, &measurements[i].survey);
    }
    for (size_t done = 0; done < options->repeat; done++) {
        for (size_t i = 0; i < options->backend_count && outcome == OUTCOME_OK; i++) {
            Timing run;
            outcome = time_once(job, options->touch, &contenders[i], &run);
            insert_sorted(seconds[i], done, run.seconds);
            measurements[i].tally = run.tally;
            measurements[i].seconds = (seconds[i][done / 2] + seconds[i][(done + 1) / 2]) / 2;
        }
    }
    for (size_t i = 0; i < options->backend_count; i++)
        contender_close(&contenders[i]);
    return outcome;
}
