/* Shrinks a script that fails to a few calls that still do. */
#ifndef CLI_CHECK_SHRINK_H
#define CLI_CHECK_SHRINK_H

#include "cli/check/trial.h"

/* Replaces the script and its finding. It stops at the deadline, with the shortest so far. */
void shrink(Script *script, Finding *finding, Limits limits);

#endif
