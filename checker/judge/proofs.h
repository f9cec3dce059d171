/* The other checks look for faults, and an allocator that does almost nothing has none. A proof
 * asks for what the assignment is about: splitting, reuse, merging, and one region.
 *
 * The heap's size is a power of two, and is thought of as 64 equal parts, or 32 or 16 if it is
 * small. Most proofs first fill it with requests for just over half a part. A buddy system gives
 * each of those one part, if its header fits in the other half. */
#ifndef CHECKER_JUDGE_PROOFS_H
#define CHECKER_JUDGE_PROOFS_H

#include "checker/judge/judge.h"

enum { MOST_PARTS = 64, LEAST_PARTS = 16 };

/* The smallest part in which a header and the basic block size make little difference. */
size_t proof_least_part(Setup setup);

/* The size of a part. The heap must have room for LEAST_PARTS of the smallest. */
size_t proof_part(Setup setup);

/* Carries out the proof that the script's rules name, and fills in the finding's evidence. */
void judge_proof(const Script *script, Finding *finding);

#endif
