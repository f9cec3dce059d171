/* --check: runs the checks on each allocator, and reports. */
#ifndef CHECKER_CHECKS_EXAMINE_H
#define CHECKER_CHECKS_EXAMINE_H

#include "backends/under_test.h"
#include "workload/trace.h"

typedef struct {
    const char *program; /* as it was called, for the commands that repeat a finding */
    const Setup *setups; /* one for each allocator, as asked for */
    size_t setup_count;
    uint64_t seed;
    bool csv;
    bool fills_blocks; /* in examine_calls; each check decides that for itself */
} CheckOptions;

/* Fails if a check does, or runs out of time. */
Outcome examine_all(const CheckOptions *options);

/* Judges the calls of --calls, on the first allocator. Under a debugger it makes them in this very
 * process, so that the debugger sees them. */
Outcome examine_calls(const CheckOptions *options, const Trace *trace);

#endif
