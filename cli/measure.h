/* Times one job on each allocator. */
#ifndef CLI_MEASURE_H
#define CLI_MEASURE_H

#include "cli/options.h"
#include "cli/survey.h"

typedef struct {
    Setup setup;
    Survey survey;
    Tally tally;
    double seconds; /* the median of the repeats */
} Measurement;

/* Takes a measurement for each allocator in the options; the caller has set each `setup`. */
Outcome measure(const Options *options, const Job *job, Measurement *measurements);

#endif
