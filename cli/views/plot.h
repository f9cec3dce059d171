/* The graphs of --plot. */
#ifndef CLI_VIEWS_PLOT_H
#define CLI_VIEWS_PLOT_H

#include "cli/series.h"

/* The time per cycle against the cycles, with a line for each allocator. */
Outcome plot_sweep(const Options *options, const Series *series);

/* The bytes requested and the bytes in blocks, call by call. It runs the trace once more. */
Outcome plot_trace(const char *path, const Job *job, const Measurement *measurement);

#endif
