/* What each check does. checks.c runs them, and decides whose fault they meet. */
#ifndef CHECKER_CHECKS_TABLE_H
#define CHECKER_CHECKS_TABLE_H

#include "checker/calls/scripts.h"
#include "checker/checks/checks.h"

enum { MOST_GENERATORS = 4 };

typedef struct Check Check;

typedef struct {
    Subject *subject;
    const Check *check;
    double deadline;
} Task;

struct Check {
    const char *name;
    void (*run)(const Task *task, Result *result); /* NULL runs the scripts as they are */
    ScriptGenerator
        *generators[MOST_GENERATORS]; /* of one script each, the one that needs the least first */
    Rules rules;                      /* but for the setup and the largest request */
    const char *allowance; /* if not NULL, a fault is only a warning, and this says why */
    bool needs_region;
};

extern const Check checks[CHECK_COUNT];

/* Sets the grade and the remark. */
PRINTF_LIKE(3) void judge_as(Result *result, Grade grade, const char *format, ...);

/* Skips a check, since it only meets the fault of another. */
void skip_for(Result *result, CheckId cause);

/* Skips a check that could not do its work because the allocator went wrong. If another check
 * fails, that failure takes the place of `reason`. */
void skip_as_blocked(Result *result, const char *reason);

/* Sets `rules->largest`. False if time ran out, and the result is then unfinished. */
bool find_largest(const Task *task, Rules *rules, Result *result);

static inline bool has_passed(const Finding *finding) {
    return finding->fault == FAULT_NONE && !finding->is_unfinished;
}

Rules rules_of(const Task *task);

/* Runs the check's scripts up to the first that does not pass. */
void run_by(const Task *task, Rules rules, Result *result);

#endif
