/* The calls that each check makes. Each function adds to a script whose rules are set, and which
 * says in `largest` what a new heap serves. */
#ifndef CHECKER_CALLS_SCRIPTS_H
#define CHECKER_CALLS_SCRIPTS_H

#include "checker/calls/script.h"

/* The largest power of two that is no more than `size`, or 1. */
size_t power_of_two_within(size_t size);

typedef void Author(Script *script, uint64_t seed);

/* These free nothing. */
Author write_no_calls;
Author write_first_request;
Author write_neighbours;       /* of sizes that leave room for a header that was forgotten */
Author write_tight_neighbours; /* of sizes that leave none */
Author write_quarters;
Author write_filling;
Author write_growing;
Author write_huge_request;
Author write_wrapping_sizes; /* so large that adding a header overflows */

Author write_loose_blocks;
Author write_tight_blocks;
Author write_full_heaps;
Author write_huge_requests;
Author write_reuse;
Author write_two_holes;
Author write_many_holes;
Author write_one_merge;
Author write_every_order; /* of freeing up to six blocks */
Author write_a_bit_of_all;
Author write_ackermann;
Author write_random_runs;
Author write_reallocs;
Author write_a_few_calls;

/* For timing: Ackermann's calls and no others. They need a region of 16 MiB. */
Author write_timed_calls;

/* For measuring space: more random requests than the heap can serve. */
Author write_until_full;

#endif
