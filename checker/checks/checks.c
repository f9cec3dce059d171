#include "checker/checks/checks.h"

#include "checker/checks/blame.h"
#include "checker/checks/table.h"
#include "checker/child/crash_site.h"
#include "checker/child/sanitized.h"
#include "checker/experiments/shrink.h"
#include "process/clock.h"

/* In seconds. An allocator that only is slow gets LOOKING in all, and then the ratios are taken. */
enum { LOOKING = 7, SHRINKING_EACH = 3, SHRINKING_ENDS = 28 };

enum { ROOMY_BASIC_BLOCK = 128, LONGEST_HEADER = 64 };

/* ---- From a fault to a result. Each claim about it rests on another run. ---- */

static Result other;

/* Makes the same calls by other rules, and leaves the outcome in `other`. */
static bool passes_by(const Result *met, Rules rules) {
    script_copy(&other.script, &met->script);
    other.script.rules = rules;
    const double patience = met->finding.fault == FAULT_HANG ? CHECK_PATIENCE / 10 : CHECK_PATIENCE;
    other.finding =
        trial_run(judge_script, &other.script, (Limits){clock_seconds() + patience, patience});
    return has_passed(&other.finding);
}

/* Whether all the calls of a check pass by other rules, which says more than a few calls do. */
static bool check_passes_by(const Task *task, Rules rules) {
    run_by(&(Task){task->subject, task->check, clock_seconds() + 0.5}, rules, &other);
    return has_passed(&other.finding);
}

/* Shrinks the fault, and drops the writes if it does without them. */
static void simplify(Result *met, double last_moment) {
    const double soon = clock_seconds() + SHRINKING_EACH;
    const Limits limits = {soon < last_moment ? soon : last_moment, CHECK_PATIENCE};
    shrink(&met->script, &met->finding, limits);
    Rules rules = met->script.rules;
    rules.writes = false;
    if (met->script.rules.writes && !passes_by(met, rules) &&
        other.finding.fault == met->finding.fault) {
        met->script.rules = rules;
        met->finding = other.finding;
        shrink(&met->script, &met->finding, limits);
    }
}

static void give_hint(const Task *task, Result *result) {
    const Task writing = {task->subject, &checks[CHECK_WRITES], 0};
    Rules rules = rules_of(&writing);
    rules.spared_tail = LONGEST_HEADER;
    if (task->check == writing.check && check_passes_by(&writing, rules)) {
        judge_as(
            result, GRADE_FAIL,
            "It passes if the last %d bytes of each block are left alone. Does a block have room for its header as well as the request?",
            LONGEST_HEADER);
        return;
    }
    rules.spared_head = LONGEST_HEADER;
    rules.spared_tail = 0;
    if (task->check == writing.check && check_passes_by(&writing, rules))
        judge_as(
            result, GRADE_FAIL,
            "It passes if the first %d bytes of each block are left alone. Is the address that you return the one after the header?",
            LONGEST_HEADER);
}

static void grade_fault(const Task *task, CheckId named, Result *result) {
    Rules roomy = rules_of(task);
    roomy.setup.basic_block_size = ROOMY_BASIC_BLOCK;
    result->grade = GRADE_FAIL;
    if (checks[named].allowance)
        judge_as(result, GRADE_WARN, "%s", checks[named].allowance);
    else if (task->subject->setup.basic_block_size < ROOMY_BASIC_BLOCK &&
             check_passes_by(task, roomy) && named != CHECK_ODD_SIZES)
        judge_as(result, GRADE_WARN,
                 "It passes with -b 128, so the basic block may be smaller than the header.");
    else if (named == CHECK_WRITES)
        give_hint(task, result);
}

void checks_locate(Result *result) {
    CrashSite *const site = &result->finding.site;
    const Backend *const backend = result->script.rules.setup.backend;
    crash_site_look_up(site, backend->name);
    if (!sanitized_exists(backend) || result->finding.fault == FAULT_HANG)
        return;
    Rules rules = result->script.rules;
    rules.is_sanitized = true;
    rules.setup.may_print = false;
    script_copy(&other.script, &result->script);
    other.script.rules = rules;
    const Finding finding =
        trial_run(judge_script, &other.script, (Limits){clock_seconds() + 2, CHECK_PATIENCE});
    memcpy(site->access, finding.site.access, sizeof site->access);
    site->is_recursion |= finding.site.is_recursion;
    if (site->place[0] == '\0')
        memcpy(site->place, finding.site.place, sizeof site->place);
}

/* A fault that needs its check's own sizes belongs to that check. */
static CheckId name_for(const Task *task, CheckId running, const Result *met) {
    Rules usual = met->script.rules;
    usual.setup = task->subject->setup;
    const bool has_own_sizes = running == CHECK_ODD_SIZES || running == CHECK_TINY;
    return has_own_sizes && passes_by(met, usual) ? running : blame_name(running, met);
}

/* A fault may be met late, and yet explain others that have been reported since its check ran. A
 * refusal stays, since it takes the fewest calls to see. */
static void withdraw_explained(Subject *subject) {
    Result *const results = subject->results;
    for (CheckId id = 0; id < CHECK_COUNT; id++) {
        const Fault fault = results[id].finding.fault;
        const CheckId cause = fault == FAULT_NONE || fault == FAULT_REFUSED
                                  ? id
                                  : blame_earlier(subject, &results[id]);
        if (cause >= id)
            continue;
        results[id].finding = (Finding){0};
        for (Result *result = results; result < results + CHECK_COUNT; result++)
            if (result == &results[id] ||
                (result->grade == GRADE_SKIP && strstr(result->remark, checks[id].name)))
                skip_for(result, cause);
    }
}

static void report(const Task *task, CheckId running, Result *met, double last_moment) {
    Result *const results = task->subject->results;
    simplify(met, last_moment);
    CheckId named = blame_earlier(task->subject, met);
    if (named == CHECK_COUNT)
        named = name_for(task, running, met);
    Result *const result = &results[named];
    if (result->finding.fault == FAULT_NONE) {
        result->finding = met->finding;
        result->remark[0] = '\0';
        script_copy(&result->script, &met->script);
        grade_fault(task, named, result);
        checks_locate(result);
    }
    if (named != running && results[running].finding.fault == FAULT_NONE)
        skip_for(&results[running], named);
}

static void run_one(const Task *task, Result *met) {
    met->grade = GRADE_OK;
    met->remark[0] = '\0';
    met->finding = (Finding){0};
    if (task->check->needs_region && !task->subject->setup.backend->has_region)
        judge_as(met, GRADE_SKIP, "it has no region");
    else if (task->check != checks &&
             task->subject->results[CHECK_SERVED].finding.fault != FAULT_NONE)
        skip_for(met, CHECK_SERVED);
    else if (task->check->run)
        task->check->run(task, met);
    else
        run_by(task, rules_of(task), met);
    if (met->finding.fault == FAULT_NONE && met->finding.is_unfinished)
        judge_as(met, GRADE_WARN, "It is slow: the check ran out of time, with no fault so far.");
}

void checks_run(Subject *subject) {
    static Result met;
    const double last_moment = clock_seconds() + SHRINKING_ENDS;
    double spent = 0; /* on looking for faults, as against shrinking them */
    subject->has_fixed_size = false;
    for (CheckId id = 0; id < CHECK_COUNT; id++) {
        subject->results[id].name = checks[id].name;
        subject->results[id].finding = (Finding){0};
    }
    for (CheckId id = 0; id < CHECK_COUNT && !trial_is_abandoned(); id++) {
        Result *const result = &subject->results[id];
        if (result->finding.fault != FAULT_NONE) /* an earlier check has met its fault */
            continue;
        /* The long checks are in the middle, so each may have three times its share of the time
         * left. */
        const double start = clock_seconds();
        const double share = 3 * (LOOKING - spent) / (double)(CHECK_COUNT - id + 2);
        const Task task = {subject, &checks[id], start + share};
        run_one(&task, &met);
        spent += clock_seconds() - start < share ? clock_seconds() - start : share;
        if (met.finding.fault != FAULT_NONE) {
            report(&task, id, &met, last_moment);
        } else {
            result->finding = met.finding;
            judge_as(result, met.grade, "%s", met.remark);
        }
    }
    withdraw_explained(subject);
}
