/* The calls that each check makes. Each function adds to a script whose rules are set, and which
 * says in `largest` what a new heap serves. */
#ifndef CHECKER_CALLS_SCRIPTS_H
#define CHECKER_CALLS_SCRIPTS_H

#include "checker/calls/script.h"

/* The largest power of two that is no more than `size`, or 1. */
size_t power_of_two_within(size_t size);

typedef void ScriptGenerator(Script *script, uint64_t seed);

/* These free nothing. */
ScriptGenerator write_no_calls;
ScriptGenerator write_first_request;
ScriptGenerator write_neighbours; /* of sizes that leave room for a header that was forgotten */
ScriptGenerator write_tight_neighbours; /* of sizes that leave none */
ScriptGenerator write_quarters;
ScriptGenerator write_filling;
ScriptGenerator write_growing;
ScriptGenerator write_huge_request;
ScriptGenerator write_wrapping_sizes; /* so large that adding a header overflows */

ScriptGenerator write_loose_blocks;
ScriptGenerator write_tight_blocks;
ScriptGenerator write_full_heaps;
ScriptGenerator write_huge_requests;
ScriptGenerator write_reuse;
ScriptGenerator write_two_holes;
ScriptGenerator write_many_holes;
ScriptGenerator write_one_merge;
ScriptGenerator write_every_order; /* of freeing up to six blocks */
ScriptGenerator write_a_bit_of_all;
ScriptGenerator write_ackermann;
ScriptGenerator write_random_runs;
ScriptGenerator write_reallocs;
ScriptGenerator write_a_few_calls;

/* For timing: Ackermann's calls and no others. They need a region of 16 MiB. */
ScriptGenerator write_timed_calls;

/* For measuring space: more random requests than the heap can serve. */
ScriptGenerator write_until_full;

#endif
