/* Times one job on each allocator. */
#ifndef CLI_MEASURE_H
#define CLI_MEASURE_H

#include "cli/options.h"
#include "cli/survey.h"

typedef struct {
    Setup setup;
    Survey survey;
    double seconds;       /* for one run: the median of the repeats */
    double alloc_seconds; /* the same, with no block filled or checked */
} Measurement;

/* Takes a measurement for each allocator in the options; the caller has set each `setup`. */
Outcome measure(const Options *options, const Job *job, Measurement *measurements);

#endif
