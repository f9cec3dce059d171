/* The checks, and the running of one. */
#ifndef CLI_CHECK_CHECKS_H
#define CLI_CHECK_CHECKS_H

#include "cli/check/trial.h"

typedef enum { GRADE_OK, GRADE_WARN, GRADE_FAIL, GRADE_SKIP } Grade;

typedef struct {
    const char *name;
    Grade grade;
    const char *remark;   /* sentences, or why it was skipped, or NULL */
    Finding finding;      /* if it has a fault, `script` shows it */
    const Script *script; /* good until the next check */
    bool needs_writes;    /* the same calls pass if no block is written to */
} Result;

typedef struct {
    Setup setup; /* as asked for */
    uint64_t seed;
    double start; /* by job_clock */
    double spent; /* on looking for faults, as against shrinking them */
    bool fails_to_reuse;
} Subject;

extern const size_t check_count;

Result check_run(Subject *subject, size_t number);

/* The largest request that a new heap serves, or 0 if none was found in time. */
size_t check_largest_request(Setup setup, double deadline);

/* In seconds, for a call that does not return. */
#define CHECK_PATIENCE 1.0

#endif
