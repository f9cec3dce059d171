#include "cli/check/checks.h"

#include "cli/check/scripts.h"
#include "cli/check/shrink.h"
#include "cli/job.h"

/* In seconds. An allocator that only is slow gets LOOKING in all, and then the ratios are taken. */
enum { LOOKING = 7, SHRINKING_EACH = 3, SHRINKING_ENDS = 28 };

enum { ROOMY_BASIC_BLOCK = 128 }; /* holds any header */

typedef struct Check Check;

typedef struct {
    const Check *check;
    Setup setup;
    uint64_t seed;
    double deadline;
    bool excuses_refusals;
} Task;

struct Check {
    const char *name;
    void (*run)(const Task *task, Result *result);
    Author *write;
    const char *allowance; /* if not NULL, a fault is only a warning, and this says why */
    bool needs_region, writes, wants_alignment, destroys;
    bool is_about_reuse; /* the others do not fail again for a lack of it */
};

static Script script;

/* ---- What a new heap serves ---- */

/* An allocator that never returns from a request has not served it. A check will find that out. */
static bool serves(Setup setup, size_t size, double deadline) {
    static Script probe;
    if (job_clock() > deadline)
        return false;
    script_start(&probe, (Rules){.setup = setup});
    script_malloc(&probe, size);
    const Finding finding =
        trial_run(judge_script, &probe, (Limits){deadline, CHECK_PATIENCE / 20});
    return finding.fault == FAULT_NONE && finding.last_was_served;
}

size_t check_largest_request(Setup setup, double deadline) {
    if (!setup.backend->has_region)
        return setup.memory_size;
    size_t largest = power_of_two_within(2 * setup.memory_size);
    while (largest > 0 && !serves(setup, largest, deadline))
        largest /= 2;
    for (size_t step = largest / 2; step > 0; step /= 2)
        largest += serves(setup, largest + step, deadline) ? step : 0;
    return largest;
}

/* Most checks have the same setup, so the last answer is kept. */
static size_t largest_request(Setup setup, double deadline) {
    static Setup known;
    static size_t largest;
    if (setup.backend != known.backend || setup.basic_block_size != known.basic_block_size ||
        setup.memory_size != known.memory_size)
        largest = check_largest_request(setup, (job_clock() + deadline) / 2);
    known = setup;
    return largest;
}

/* ---- Ways to run a check ---- */

static void run_in(const Task *task, Setup setup, Result *result) {
    const Check *const check = task->check;
    script_start(&script, (Rules){setup, largest_request(setup, task->deadline), check->writes,
                                  check->wants_alignment, check->destroys});
    check->write(&script, task->seed);
    script.rules.largest = task->excuses_refusals ? 0 : script.rules.largest;
    result->finding = trial_run(judge_script, &script, (Limits){task->deadline, CHECK_PATIENCE});
}

static void run_script(const Task *task, Result *result) {
    run_in(task, task->setup, result);
}

static void run_if_it_reallocs(const Task *task, Result *result) {
    script_start(&script, (Rules){.setup = task->setup});
    if (trial_run(judge_script, &script, (Limits){task->deadline, CHECK_PATIENCE}).has_realloc) {
        run_script(task, result);
    } else {
        result->grade = GRADE_SKIP;
        result->remark = "it has no realloc";
    }
}

static void run_in_odd_sizes(const Task *task, Result *result) {
    Setup setup = task->setup;
    const size_t power = power_of_two_within(setup.memory_size);
    const size_t sizes[] = {power + power / 2, power - setup.basic_block_size,
                            power + setup.basic_block_size, power / 10 * 7 + 1};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        setup.memory_size = sizes[i];
        run_in(task, setup, result);
        if (result->finding.fault != FAULT_NONE || result->finding.is_unfinished)
            return;
    }
}

static void run_with_tiny_blocks(const Task *task, Result *result) {
    Setup setup = task->setup;
    setup.basic_block_size = 8;
    run_in(task, setup, result);
}

static void look_at_largest(const Task *task, Result *result) {
    const size_t largest = largest_request(task->setup, task->deadline);
    if (largest < task->setup.memory_size / 8) {
        result->grade = GRADE_WARN;
        result->remark =
            "No request of an eighth of the memory size was served, even by a new heap.";
    }
}

/* Fills the heap with quarters, frees two, and asks for a half. */
static bool joins(const Task *task, Rules rules, uint32_t first, uint32_t second) {
    const size_t quarter = power_of_two_within(rules.largest) / 4;
    script_start(&script, rules);
    for (int i = 0; i < 8; i++)
        script_malloc(&script, quarter);
    script_free(&script, first);
    script_free(&script, second);
    script_malloc(&script, 2 * quarter);
    const Finding finding =
        trial_run(judge_script, &script, (Limits){task->deadline, CHECK_PATIENCE / 20});
    return finding.fault == FAULT_NONE && !finding.is_unfinished && finding.last_was_served;
}

/* A block has one buddy, so if it joins the neighbours on both sides, one of them is not that. */
static void look_at_joining(const Task *task, Result *result) {
    Rules rules = {.setup = task->setup};
    rules.setup.memory_size = power_of_two_within(rules.setup.memory_size);
    rules.largest = largest_request(rules.setup, task->deadline);
    if (rules.largest > rules.setup.memory_size / 4 && joins(task, rules, 0, 1) &&
        joins(task, rules, 1, 2) && !joins(task, rules, 0, 2)) {
        result->grade = GRADE_WARN;
        result->remark =
            "A free block joins its neighbour on either side. That is sound, but in a buddy system it joins only its buddy.";
    }
}

static const Check checks[] = {
    {.name = "blocks stay apart", .run = run_script, .write = write_neighbours, .writes = true},
    {.name = "freed memory is used again",
     .run = run_script,
     .write = write_reuse,
     .needs_region = true,
     .is_about_reuse = true},
    {.name = "buddies merge",
     .run = run_script,
     .write = write_every_order,
     .needs_region = true,
     .is_about_reuse = true},
    {.name = "every byte can be written",
     .run = run_script,
     .write = write_tight_blocks,
     .writes = true},
    {.name = "a full heap refuses",
     .run = run_script,
     .write = write_full_heaps,
     .needs_region = true},
    {.name = "a huge request is refused",
     .run = run_script,
     .write = write_huge_requests,
     .needs_region = true},
    {.name = "Ackermann ends as new",
     .run = run_script,
     .write = write_ackermann,
     .writes = true,
     .is_about_reuse = true},
    {.name = "random runs end as new",
     .run = run_script,
     .write = write_random_runs,
     .writes = true,
     .is_about_reuse = true},
    {.name = "realloc keeps contents",
     .run = run_if_it_reallocs,
     .write = write_reallocs,
     .writes = true},
    {.name = "the heap can be destroyed",
     .run = run_script,
     .write = write_a_few_calls,
     .destroys = true},
    {.name = "blocks are aligned",
     .run = run_script,
     .write = write_a_few_calls,
     .wants_alignment = true,
     .allowance = "Not every course asks for alignment."},
    {.name = "sizes do not overflow",
     .run = run_script,
     .write = write_wrapping_sizes,
     .needs_region = true,
     .allowance = "Not every course asks for sizes beyond an int."},
    {.name = "large requests are served", .run = look_at_largest, .needs_region = true},
    {.name = "only buddies join", .run = look_at_joining, .needs_region = true},
    {.name = "any memory size works",
     .run = run_in_odd_sizes,
     .write = write_a_bit_of_all,
     .needs_region = true,
     .writes = true},
    {.name = "tiny basic blocks work",
     .run = run_with_tiny_blocks,
     .write = write_a_few_calls,
     .needs_region = true,
     .writes = true,
     .allowance = "Not every course asks for a basic block that is smaller than the header."},
};

const size_t check_count = sizeof checks / sizeof *checks;

/* ---- From a finding to a result ---- */

/* Whether the fault goes away in basic blocks that hold any header. */
static bool needs_small_blocks(const Task *task) {
    static Script failed;
    Task roomy = *task;
    Result result = {0};
    roomy.setup.basic_block_size = ROOMY_BASIC_BLOCK;
    roomy.deadline = job_clock() + 0.5;
    script_copy(&failed, &script);
    task->check->run(&roomy, &result);
    script_copy(&script, &failed);
    return result.finding.fault == FAULT_NONE;
}

static bool needs_writes(Limits limits) {
    script.rules.writes = false;
    const Finding finding = trial_run(judge_script, &script, limits);
    script.rules.writes = true;
    return finding.fault == FAULT_NONE && !finding.is_unfinished;
}

static void grade_fault(const Subject *subject, const Task *task, Result *result) {
    result->remark = task->check->allowance;
    if (!result->remark && task->setup.basic_block_size < ROOMY_BASIC_BLOCK &&
        needs_small_blocks(task))
        result->remark =
            "It passes with -b 128, so the basic block may be smaller than the header.";
    result->grade = result->remark ? GRADE_WARN : GRADE_FAIL;
    const double left = subject->start + SHRINKING_ENDS - job_clock();
    const Limits limits = {job_clock() + (left < SHRINKING_EACH ? left : SHRINKING_EACH),
                           CHECK_PATIENCE};
    shrink(&script, &result->finding, limits);
    result->needs_writes =
        script.rules.writes && result->finding.fault != FAULT_CONTENTS && script.count > 1 &&
        left > 0 && needs_writes((Limits){job_clock() + CHECK_PATIENCE, CHECK_PATIENCE / 20});
}

Result check_run(Subject *subject, size_t number) {
    const Check *const check = &checks[number];
    Result result = {.name = check->name, .script = &script};
    if (check->needs_region && !subject->setup.backend->has_region) {
        result.grade = GRADE_SKIP;
        result.remark = "it has no region";
        return result;
    }
    /* The early checks are the long ones, so each may have twice its share of the time left. */
    const double start = job_clock();
    const double share = 2 * (LOOKING - subject->spent) / (double)(check_count - number + 1);
    const Task task = {check, subject->setup, subject->seed, start + share,
                       subject->fails_to_reuse && !check->is_about_reuse};
    check->run(&task, &result);
    const double took = job_clock() - start;
    subject->spent += took < share ? took : share;
    if (result.finding.fault != FAULT_NONE) {
        grade_fault(subject, &task, &result);
        subject->fails_to_reuse |= check->is_about_reuse && result.finding.fault == FAULT_REFUSED;
    } else if (result.finding.is_unfinished) {
        result.grade = GRADE_WARN;
        result.remark = "It is slow: the check ran out of time, with no fault so far.";
    }
    return result;
}
