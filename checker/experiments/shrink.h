/* Shrinks a script that fails to a few calls that still do. */
#ifndef CHECKER_EXPERIMENTS_SHRINK_H
#define CHECKER_EXPERIMENTS_SHRINK_H

#include "checker/child/trial.h"

/* Replaces the script and its finding. It stops at the deadline, with the shortest so far. */
void shrink(Script *script, Finding *finding, Limits limits);

#endif
