/* A trial runs a script in a child process, with limits on time, memory and output. That turns a
 * crash, an endless loop or a call of exit into a finding. It contains accidents, and is no
 * sandbox. Each trial has a process of its own, so an allocator may keep its state in globals. */
#ifndef CHECKER_CHILD_TRIAL_H
#define CHECKER_CHILD_TRIAL_H

#include "checker/judge/judge.h"

typedef struct {
    double deadline; /* by clock_seconds; a script that still advances then ends unfinished */
    double patience; /* in seconds: a call that takes longer is an endless loop */
} Limits;

#define CHECK_PATIENCE 1.0 /* in full; a search for a few calls has less */

typedef void Judge(const Script *script, Finding *finding);

/* Comes once, before any trial. Says why if trials cannot be run. */
Outcome trial_prepare(void);

Finding trial_run(Judge *judge, const Script *script, Limits limits);

/* Whether a trial could not be started, which has been reported, or memtest was told to stop.
 * All trials from then on end unfinished at once. */
bool trial_is_abandoned(void);

#endif
