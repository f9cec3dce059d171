/* How large must the region be? This is what --find-size and the advice after a refusal say. */
#ifndef CLI_SIZING_H
#define CLI_SIZING_H

#include "cli/measure.h"

/* Sets `setup->memory_size` to the smallest that serves the job, also with a margin. Makes the
 * setup dry if this machine has no room to time it. */
Outcome sizing_find(const Job *job, Setup *setup);

/* Prints the sizes found and, unless -b was given, compares other setups and recommends one. */
Outcome sizing_report(const Options *options, const Job *job, const Measurement *measurements);

/* Says how many requests were refused, why the first was, and with which -s none of the jobs has a
 * refusal. */
Outcome sizing_advise(const Options *options, const Job *jobs, size_t job_count, uint64_t refused,
                      const Refusal *first);

#endif
