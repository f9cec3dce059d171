#ifndef CLI_VIEWS_STEPS_H
#define CLI_VIEWS_STEPS_H

#include "cli/run_stats.h"

#include <stdio.h>

enum { STEPS_MAX_REQUESTS = 1000 };

/* Runs the job, and after each operation prints what split or merged, and a bar of the region. */
Outcome steps_narrate(FILE *out, const Job *job, Setup setup);

#endif
