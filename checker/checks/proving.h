/* Runs the proofs of judge/proofs.h as checks. Their calls are too many to show, so a finding
 * describes them in words. */
#ifndef CHECKER_CHECKS_PROVING_H
#define CHECKER_CHECKS_PROVING_H

#include "checker/checks/table.h"

/* Runs the proof that the rules name. A fault on the way comes with its script, as from run_by. */
void prove_by(const Task *task, Rules rules, Result *result);

/* The same by the check's own rules. It is skipped if it only meets an earlier failure again. */
void run_proof(const Task *task, Result *result);

#endif
