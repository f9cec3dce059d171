#include "cli/measure.h"

#include "backends/pages.h"

#include <math.h>

/* One interruption by the system can take longer than the whole of a short job. So such a job is
 * timed in many batches, for SAMPLING_SECONDS in all, and the fastest batch counts. A batch has as
 * many laps of the job as it takes to last BATCH_SECONDS, so that the clock can resolve it. */
enum { SHORT_JOB_CYCLES = 1 << 16, MOST_BATCHES = 100, MOST_LAPS = 1 << 16 };
static const double BATCH_SECONDS = 200e-6;
static const double SAMPLING_SECONDS = 20e-3;

enum { REHEARSAL_CYCLES = 2 * WORKLOAD_POLL_CYCLES };

const char *const filling_names[FILLINGS] = {"with filling", "without filling"};

double measurement_ns(const Measurement *measurement, Filling filling) {
    const uint64_t cycles = measurement->stats.tally.cycles;
    return cycles != 0 ? measurement->seconds[filling] * 1e9 / (double)cycles : 0;
}

/* Keeps the first `count` values in order as it adds one, and returns the median of them all. */
static double median_with(double *values, size_t count, double value) {
    size_t place = count;
    for (; place > 0 && values[place - 1] > value; place--)
        values[place] = values[place - 1];
    values[place] = value;
    return (values[count / 2] + values[(count + 1) / 2]) / 2;
}

static Outcome run_once(const Job *job, const AllocatorUnderTest *allocator, RunOptions run_options,
                        double *seconds) {
    run_options.allocator = allocator;
    Timing run = job_run(job, allocator->heap, run_options);
    *seconds = run.seconds;
    const Outcome outcome = job_finish(job, allocator->heap, run_options.touch, &run.tally, NULL);
    allocator_renew(allocator);
    return outcome;
}

/* The untimed run has brought in the pages of one lap. A rehearsal brings in the code, and finds
 * the number of laps in a batch. Its last run has that many, so the pages of the later laps are
 * there too. */
static Outcome rehearse(const Job *job, const AllocatorUnderTest *allocator, Touch touch,
                        uint64_t *laps) {
    RunOptions run_options = {.touch = touch, .most_cycles = REHEARSAL_CYCLES};
    double fastest = 0;
    Outcome outcome = run_once(job, allocator, run_options, &fastest);
    for (*laps = 1; outcome == OUTCOME_OK && job_cycles(job) < REHEARSAL_CYCLES; *laps *= 2) {
        double seconds = 0;
        run_options.extra_laps = *laps - 1;
        outcome = run_once(job, allocator, run_options, &seconds);
        fastest = fmin(fastest, seconds);
        if (fastest * (double)*laps >= BATCH_SECONDS || *laps == MOST_LAPS)
            break;
    }
    return outcome;
}

/* Sets `*fastest` to the time of one lap. */
static Outcome time_run(const Job *job, const AllocatorUnderTest *allocator, Touch touch,
                        double *fastest) {
    uint64_t laps = 1;
    Outcome outcome = rehearse(job, allocator, touch, &laps);
    const RunOptions run_options = {
        .touch = touch, .purpose = allocator->setup.backend->name, .extra_laps = laps - 1};
    const int batches = job_cycles(job) < SHORT_JOB_CYCLES ? MOST_BATCHES : 1;
    double spent = 0;
    *fastest = HUGE_VAL;
    for (int done = 0; outcome == OUTCOME_OK && done < batches && spent < SAMPLING_SECONDS;
         done++) {
        double seconds = 0;
        outcome = run_once(job, allocator, run_options, &seconds);
        *fastest = fmin(*fastest, seconds);
        spent += seconds * (double)laps;
    }
    return outcome;
}

/* The times of the repeats so far, in order. */
typedef struct {
    double whole[MAX_REPEAT], alloc[MAX_REPEAT];
} Times;

static Outcome add_repeat(const Job *job, const AllocatorUnderTest *allocator, Touch touch,
                          size_t done, Times *times, Measurement *measurement) {
    double seconds = 0;
    Outcome outcome = time_run(job, allocator, touch, &seconds);
    measurement->seconds[WITH_FILLING] = median_with(times->whole, done, seconds);
    if (outcome == OUTCOME_OK && touch != TOUCH_NONE)
        outcome = time_run(job, allocator, TOUCH_NONE, &seconds);
    measurement->seconds[WITHOUT_FILLING] = median_with(times->alloc, done, seconds);
    return outcome;
}

/* The allocators take turns, so that a slow spell of the machine falls on all alike. A region
 * serves all its repeats, emptied in between, just as the system's heap does. */
Outcome measure(const Options *options, const Job *job, Measurement *measurements) {
    static Times times[MAX_ALLOCATORS];
    AllocatorUnderTest allocators[MAX_ALLOCATORS];
    const size_t count = options->backend_count;
    bool is_fair = true; /* all regions get huge pages, or none */
    bool is_timed = true;
    for (size_t i = 0; i < count; i++) {
        is_fair &= options->backends[i]->has_huge_pages || !options->backends[i]->has_region;
        is_timed &= !measurements[i].setup.is_dry;
    }
    Outcome outcome = OUTCOME_OK;
    for (size_t i = 0; i < count && outcome == OUTCOME_OK; i++) {
        measurements[i].setup.huge_pages =
            is_timed && is_fair && pages_can_be_huge(measurements[i].setup.memory_size);
        outcome = allocator_open(&allocators[i], measurements[i].setup);
        if (outcome == OUTCOME_OK)
            outcome = run_for_stats(job, &allocators[i], is_timed ? options->touch : TOUCH_NONE,
                                    &measurements[i].stats);
    }
    for (size_t done = 0; is_timed && done < options->repeat; done++)
        for (size_t i = 0; i < count && outcome == OUTCOME_OK; i++)
            outcome =
                add_repeat(job, &allocators[i], options->touch, done, &times[i], &measurements[i]);
    for (size_t i = 0; i < count; i++) {
        if (outcome == OUTCOME_OK)
            outcome = allocator_verify(&allocators[i]);
        allocator_close(&allocators[i]);
    }
    return outcome;
}
