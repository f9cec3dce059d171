/* A faulty allocator's behaviour can depend on addresses, and on what fresh memory holds. These
 * make both the same in each run, as far as the system allows. */
#ifndef CHECKER_CHILD_REPEATABLE_H
#define CHECKER_CHILD_REPEATABLE_H

#include <stdbool.h>

/* On Linux, starts the program again without random addresses, unless it has none already. */
void repeatable_restart(char *const *words);

/* Runs `work` in a new thread. That has a new stack, and with glibc a new heap, so nothing that
 * this process has done before shows in either. Signals go to that thread meanwhile. */
void repeatable_run(void *(*work)(void *));

/* Whether a debugger is attached, as far as can be told. */
bool is_being_debugged(void);

#endif
