/* What --check has found, in words. None of these ends its line. */
#ifndef CHECKER_CHECKS_FINDINGS_H
#define CHECKER_CHECKS_FINDINGS_H

#include "checker/checks/checks.h"

/* "malloc a 100; free a". */
void findings_print_calls(FILE *out, const Script *script);

/* What went wrong, and the result's remark. A script's own trace, if not NULL, names the blocks. */
void findings_explain(FILE *out, const Result *result, const Trace *trace);

/* The command that makes the same calls again. */
void findings_print_command(FILE *out, const char *program, const Script *script);

#endif
