/* The checks, and the running of them all. */
#ifndef CHECKER_CHECKS_CHECKS_H
#define CHECKER_CHECKS_CHECKS_H

#include "checker/child/trial.h"

/* Each builds on those before it. */
typedef enum {
    CHECK_SERVED,
    CHECK_SIZED,
    CHECK_SPAN,
    CHECK_APART,
    CHECK_FULL,
    CHECK_HUGE,
    CHECK_REUSE,
    CHECK_MERGE,
    CHECK_WRITES,
    CHECK_ACKERMANN,
    CHECK_RANDOM,
    CHECK_REALLOC,
    CHECK_DESTROY,
    CHECK_BOUNDS,
    CHECK_ODD_SIZES,
    CHECK_SPLIT,
    CHECK_HOLES,
    CHECK_NEIGHBOURS,
    CHECK_OWN_MEMORY,
    CHECK_WASTE,
    CHECK_GIVEN_BACK,
    CHECK_ALIGNED,
    CHECK_OVERFLOW,
    CHECK_LARGE,
    CHECK_JOINING,
    CHECK_TINY,
    CHECK_COUNT
} CheckId;

typedef enum { GRADE_OK, GRADE_WARN, GRADE_FAIL, GRADE_SKIP, GRADE_INCOMPLETE, GRADE_COUNT } Grade;

typedef struct {
    const char *name;
    Grade grade;
    char remark[400]; /* sentences, or why it was skipped; or empty */
    bool is_blocked;  /* it was skipped for a fault, which another check may report */
    Finding finding;  /* if it has a fault, `script` shows it */
    Script script;
} Result;

/* Large, so it belongs in static storage. */
typedef struct {
    Setup setup; /* as asked for, unless the allocator needs other sizes */
    uint64_t seed;
    bool has_fixed_size;
    Result results[CHECK_COUNT];
} Subject;

/* Fills in the results, given the setup and the seed. A fault that one check meets may be another's
 * result, so none is final until all are. */
void checks_run(Subject *subject);

/* Grades a result as incomplete if its run has found no fault, but ran out of time. */
void checks_note_lateness(Result *result);

/* Adds to a fault's finding where in the source it happened, and the first bad access. */
void checks_locate(Result *result);

#endif
