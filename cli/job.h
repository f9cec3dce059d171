/* What memtest runs: one Ackermann pair, or a trace. */
#ifndef CLI_JOB_H
#define CLI_JOB_H

#include "ackerman.h"
#include "backends/under_test.h"
#include "process/clock.h"
#include "process/outcome.h"
#include "text/size.h"
#include "workload/replay.h"

typedef struct {
    Replay *replay; /* NULL for Ackermann */
    const char *trace_path;
    uint32_t n, m;
    uint64_t seed;
} Job;

/* Each loads a trace, and says why if it cannot. A path of "-" is standard input. In `calls`, a
 * semicolon ends a line. With `needs_calls`, a trace that has none is an error. */
Outcome replay_load(Replay *replay, const char *path, bool needs_calls);
Outcome replay_load_calls(Replay *replay, const char *calls, bool needs_calls);
void replay_release(Replay *replay);

typedef struct {
    Touch touch;
    const AllocatorUnderTest *allocator; /* behind the heap, if any: a restart renews it */
    bool stop_at_refusal;
    const char *purpose;  /* for the progress line; NULL shows none */
    uint64_t most_cycles; /* if not 0, a run stops at about this many */
    uint64_t
        extra_laps; /* runs the job this many more times, within the one reading of the clock */
} RunOptions;

typedef struct {
    Tally tally;    /* of the last lap */
    double seconds; /* for each lap */
} Timing;

/* Runs the job on `heap`. A trace may leave blocks live, so job_finish must follow. */
Timing job_run(const Job *job, Heap heap, RunOptions run_options);

/* Frees those blocks, and counts them if `live` is not NULL. Fails if the run met damage, which it
 * reports, or a signal. */
Outcome job_finish(const Job *job, Heap heap, Touch touch, Tally *tally, uint64_t *live);

uint64_t job_cycles(const Job *job);

/* "Ackerman(2, 3)", or the trace's path. Good until the next call. */
const char *job_title(const Job *job);

/* The name of the block that the running job is dealing with, or NULL if it has no names. */
const char *job_current_name(const Job *job);

#endif
