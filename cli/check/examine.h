/* --check: runs the checks on each allocator, and reports. */
#ifndef CLI_CHECK_EXAMINE_H
#define CLI_CHECK_EXAMINE_H

#include "cli/options.h"
#include "workload/trace.h"

/* Each fails if a check does. */
Outcome examine_all(const Options *options);

/* Judges the calls of --calls in this very process, so that a debugger sees them. */
Outcome examine_calls(const Options *options, const Trace *trace);

#endif
