/* Questions about a new heap. The answers come from code that may be faulty, so each errs low. */
#ifndef CHECKER_EXPERIMENTS_PROBES_H
#define CHECKER_EXPERIMENTS_PROBES_H

#include "checker/child/trial.h"

/* A request that a new heap serves, which is large enough to need all of a buddy system's largest
 * block. 0 if none was found in time. */
size_t probe_largest(Setup setup, double deadline);

/* If the heap is as large whatever size is asked for, the -s that suits it. Otherwise 0. */
size_t probe_fixed_size(Setup setup, double deadline);

#endif
