/* An allocator's second build, with AddressSanitizer, which finds the first bad access. buddy-check
 * makes it: a program of adapters/make_calls.c, named as the shared object is, plus ".sanitized".
 */
#ifndef CHECKER_CHILD_SANITIZED_H
#define CHECKER_CHILD_SANITIZED_H

#include "checker/judge/judge.h"

/* Whether there is one, and it is no older than the shared object. */
bool sanitized_exists(const Backend *backend);

/* Turns this process into that program, which makes the script's calls. Looking up the lines in its
 * report takes time, so it does so only for a script that `is_final`. */
_Noreturn void sanitized_exec(const Script *script, bool is_final);

/* Fills in a finding from that program's error output. It has a fault if the sanitizer reports a
 * bad access, and an obstacle if anything else kept the program from its end. */
void sanitized_read(Finding *finding, const char *errors);

#endif
