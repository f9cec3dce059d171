/* Questions about a new heap. The answers come from code that may be faulty, so each errs low. */
#ifndef CHECKER_EXPERIMENTS_PROBES_H
#define CHECKER_EXPERIMENTS_PROBES_H

#include "checker/child/trial.h"

typedef struct {
    size_t size;
    bool is_unfinished; /* time ran out, so the size means nothing */
    bool has_met_fault; /* the same, because the allocator went wrong */
} Probe;

/* A request that a new heap serves, which is large enough to need all of a buddy system's largest
 * block. A request that meets a fault counts as refused. */
Probe probe_largest(Setup setup, double deadline);

/* If the heap is as large whatever size is asked for, the -s that suits it. Otherwise 0. */
Probe probe_fixed_size(Setup setup, double deadline);

#endif
