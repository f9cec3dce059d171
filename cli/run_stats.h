/* An untimed run that keeps accounts, so that the timed runs need keep none. A seed gives the same
 * requests each time, so a second such run can stop to look at a moment that the first one found.
 */
#ifndef CLI_RUN_STATS_H
#define CLI_RUN_STATS_H

#include "backends/under_test.h"
#include "cli/job.h"
#include "cli/refusal.h"

/* A call on the allocator that has just returned. */
typedef struct {
    uint64_t number; /* from 1 */
    Verb verb;
    const char *name; /* NULL in the Ackermann workload */
    size_t size, alignment;
    bool refused;
    size_t old_block_size;                 /* of the block that was to be resized or freed */
    void *block;                           /* the live block that came of it, or NULL */
    uint64_t requested_bytes, block_bytes; /* sums over the live blocks */
} Operation;

/* `see` is called after each operation, and with NULL at the end of the job. */
typedef struct {
    void (*see)(void *context, const AllocatorUnderTest *allocator, const Operation *operation);
    void *context;
} Observer;

typedef struct {
    uint64_t operations;
    double served_bytes; /* the sizes of all the requests that were served, added up */
    uint64_t peak_requested_bytes, peak_block_bytes;
    uint64_t peak_operation; /* the first to reach peak_block_bytes */
    uint64_t first_refusal;  /* an operation's number, or 0 */
    Refusal refusal;         /* the cause of that one */
    uint64_t live_at_end;
    Tally tally;
} RunStats;

/* Leaves the allocator empty again, and brings in each page that a run with `touch` will use. */
Outcome run_for_stats(const Job *job, AllocatorUnderTest *allocator, Touch touch, RunStats *stats);

/* Shows the observer a run on a new allocator. */
Outcome run_with_observer(const Job *job, Setup setup, Observer observer);

#endif
