#include "checker/checks/checks.h"

#include "checker/checks/blame.h"
#include "checker/checks/proving.h"
#include "checker/checks/table.h"
#include "checker/child/crash_site.h"
#include "checker/child/sanitized.h"
#include "checker/experiments/shrink.h"
#include "process/clock.h"

#include <math.h>

/* In seconds. Each check may have half of what is left of LOOKING, so that a busy machine seldom
 * makes one incomplete. After slow checks, each of the others still gets LEAST_SHARE. */
enum { LOOKING = 6, SHRINKING_EACH = 3, SHRINKING_ENDS = 28 };
#define LEAST_SHARE 0.15

enum { ROOMY_BASIC_BLOCK = 128, LONGEST_HEADER = 64 };

/* ---- From a fault to a result. Each claim about it rests on another run. ---- */

static Result other;

/* Makes the same calls by other rules, and leaves the outcome in `other`. True if they show no
 * fault. */
static bool is_clean_by(const Result *met, Rules rules) {
    script_copy(&other.script, &met->script);
    other.script.rules = rules;
    const double patience = met->finding.fault == FAULT_HANG ? CHECK_PATIENCE / 10 : CHECK_PATIENCE;
    other.finding =
        trial_run(judge_script, &other.script, (Limits){clock_seconds() + patience, patience});
    return other.finding.fault == FAULT_NONE;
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
    if (met->script.rules.writes && !is_clean_by(met, rules) &&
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

/* Whether the check that met a fault finds none with larger basic blocks. If it only runs out of
 * time, that will do, because every check then runs again with those. */
static bool needs_larger_blocks(const Task *task) {
    Rules roomy = rules_of(task);
    if (roomy.setup.basic_block_size >= ROOMY_BASIC_BLOCK)
        return false;
    roomy.setup.basic_block_size = ROOMY_BASIC_BLOCK;
    if (roomy.proof != PROOF_NONE)
        prove_by(task, roomy, &other);
    else
        check_passes_by(task, roomy);
    return other.finding.fault == FAULT_NONE;
}

static void grade_fault(const Task *task, CheckId named, Result *result) {
    result->grade = GRADE_FAIL;
    if (checks[named].allowance) {
        judge_as(result, GRADE_WARN, "%s", checks[named].allowance);
    } else if (named != CHECK_ODD_SIZES && needs_larger_blocks(task)) {
        judge_as(
            result, GRADE_WARN,
            "It passes with -b 128, so the basic block may be smaller than the header. The other checks use -b 128.");
        task->subject->setup.basic_block_size = ROOMY_BASIC_BLOCK;
    } else if (named == CHECK_WRITES) {
        give_hint(task, result);
    }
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
    return has_own_sizes && is_clean_by(met, usual) ? running : blame_name(running, met);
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

/* A check that was blocked by a fault names the first failure, if there is one. */
static void explain_blocked(Subject *subject) {
    Result *const results = subject->results;
    CheckId cause = 0;
    while (cause < CHECK_COUNT && results[cause].grade != GRADE_FAIL)
        cause++;
    for (CheckId id = 0; id < CHECK_COUNT && cause < CHECK_COUNT; id++)
        if (results[id].is_blocked && results[id].grade == GRADE_SKIP)
            skip_for(&results[id], cause);
}

/* Returns the check under which the fault stands. */
static CheckId report(const Task *task, CheckId running, Result *met, double last_moment) {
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
    return named;
}

void checks_note_lateness(Result *result) {
    if (result->finding.fault == FAULT_NONE && result->finding.is_unfinished)
        judge_as(
            result, GRADE_INCOMPLETE,
            "It is slow, or the machine is busy: the check ran out of time, with no fault so far.");
}

static void run_one(const Task *task, Result *met) {
    met->is_blocked = false;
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
    checks_note_lateness(met);
}

/* Stops early if a fault shows that the allocator needs larger basic blocks, and returns the check
 * that warns of it. Otherwise returns CHECK_COUNT. */
static CheckId run_all(Subject *subject) {
    static Result met;
    const size_t basic_block_size = subject->setup.basic_block_size;
    const double last_moment = clock_seconds() + SHRINKING_ENDS;
    double left = LOOKING; /* for looking for faults, as against shrinking them */
    subject->has_fixed_size = false;
    for (CheckId id = 0; id < CHECK_COUNT; id++) {
        subject->results[id].name = checks[id].name;
        subject->results[id].finding = (Finding){0};
    }
    for (CheckId id = 0; id < CHECK_COUNT && !trial_is_abandoned(); id++) {
        Result *const result = &subject->results[id];
        if (result->finding.fault != FAULT_NONE) /* an earlier check has met its fault */
            continue;
        const double start = clock_seconds();
        const Task task = {subject, &checks[id], start + fmax(left / 2, LEAST_SHARE)};
        run_one(&task, &met);
        left -= fmin(clock_seconds() - start, left / 2);
        result->is_blocked = met.is_blocked;
        if (met.finding.fault == FAULT_NONE) {
            result->finding = met.finding;
            judge_as(result, met.grade, "%s", met.remark);
            continue;
        }
        const CheckId named = report(&task, id, &met, last_moment);
        if (subject->setup.basic_block_size != basic_block_size)
            return named;
    }
    withdraw_explained(subject);
    explain_blocked(subject);
    return CHECK_COUNT;
}

/* A warning must not keep the other checks from running, so they start again with sizes that the
 * allocator can take. */
void checks_run(Subject *subject) {
    static Result warning;
    const size_t memory_size = subject->setup.memory_size;
    const CheckId warned = run_all(subject);
    if (warned == CHECK_COUNT)
        return;
    warning = subject->results[warned];
    subject->setup.memory_size = memory_size;
    run_all(subject);
    if (subject->results[warned].grade == GRADE_OK)
        subject->results[warned] = warning;
}
