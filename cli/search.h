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

/* The length of one buffer for the region and its metadata. SIZE_MAX beyond the limits. */
size_t search_buffer_size(const Setup *setup);

/* The number to which a user will add a margin: the region's size, or that of its buffer. */
typedef enum { SIZED_REGION, SIZED_BUFFER } Sized;
enum { SEARCH_MARGIN_PERCENT = 25 };

/* Raises the memory size, in steps of under 1%, until it serves as it is, and with every whole
 * percent of margin up to SEARCH_MARGIN_PERCENT. REFUSED if that is over `most`. */
Verdict search_upward(const Job *job, Setup *setup, Sized sized, size_t most);

#endif
