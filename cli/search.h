/* Searches for a region that serves a job. A larger region can refuse what a smaller one served,
 * so every size found here is one that was run, and passed. All the runs are dry. */
#ifndef CLI_SEARCH_H
#define CLI_SEARCH_H

#include "backends/under_test.h"
#include "cli/job.h"

typedef enum { SERVED, REFUSED, NO_REGION, BROKE_OFF } Verdict;

/* Doubles `size` until it serves all the jobs in all the setups, which then share it. */
Verdict search_by_doubling(const Job *jobs, size_t job_count, Setup *setups, size_t setup_count,
                           size_t size);

/* Settles the setup, with a memory size below which no region can serve: the peak of its blocks. */
Setup search_floor(const Job *job, Setup setup);

/* Raises the memory size to the first that serves, to within 1%. REFUSED if that is over `most`. */
Verdict search_upward(const Job *job, Setup *setup, size_t most);

#endif
