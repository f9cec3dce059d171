/* Times one job on each allocator. */
#ifndef CLI_MEASURE_H
#define CLI_MEASURE_H

#include "cli/options.h"
#include "cli/run_stats.h"

typedef enum { WITH_FILLING, WITHOUT_FILLING, FILLINGS } Filling;

extern const char *const filling_names[FILLINGS];

typedef struct {
    Setup setup;
    RunStats stats;
    double seconds[FILLINGS]; /* for one run: the median of the repeats, or 0 if not timed */
} Measurement;

/* The time for one cycle, in nanoseconds. */
double measurement_ns(const Measurement *measurement, Filling filling);

/* With --touch none, the two kinds of time are one. */
static inline Filling first_filling(const Options *options) {
    return options->touch == TOUCH_NONE ? WITHOUT_FILLING : WITH_FILLING;
}

/* Takes a measurement for each allocator in the options; the caller has set each `setup`. If one
 * of those is dry, nothing is timed. */
Outcome measure(const Options *options, const Job *job, Measurement *measurements);

#endif
