/* One fault, one finding. A fault's few calls show what it depends on. If that is something which
 * has already failed, it is taken for the same fault. Otherwise it goes under the name of what went
 * wrong. */
#ifndef CHECKER_CHECKS_BLAME_H
#define CHECKER_CHECKS_BLAME_H

#include "checker/checks/checks.h"

/* The earlier failure that `met` may only be meeting again, or CHECK_COUNT. */
CheckId blame_earlier(const Subject *subject, const Result *met);

/* The check that names the fault which the check `running` has met. */
CheckId blame_name(CheckId running, const Result *met);

#endif
