#include "checker/checks/table.h"

#include "checker/child/sanitized.h"
#include "checker/experiments/probes.h"
#include "process/clock.h"
#include "text/size.h"

#include <stdarg.h>

void judge_as(Result *result, Grade grade, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(result->remark, sizeof result->remark, format, arguments);
    va_end(arguments);
    result->grade = grade;
}

void skip_for(Result *result, CheckId cause) {
    judge_as(result, GRADE_SKIP, "fix \"%s\" first", checks[cause].name);
}

/* ---- Ways to run a check ---- */

static size_t largest_in(const Task *task, Setup setup) {
    return probe_largest(setup, (clock_seconds() + task->deadline) / 2);
}

void run_by(const Task *task, Rules rules, Result *result) {
    rules.largest = largest_in(task, rules.setup);
    uint64_t served = 0;
    for (size_t i = 0; i < MOST_GENERATORS && task->check->generators[i]; i++) {
        script_start(&result->script, rules);
        task->check->generators[i](&result->script, task->subject->seed);
        result->finding =
            trial_run(judge_script, &result->script, (Limits){task->deadline, CHECK_PATIENCE});
        served += result->finding.all_served_bytes;
        if (!has_passed(&result->finding))
            return;
    }
    if (served == 0)
        judge_as(result, GRADE_SKIP, "no request was served, so it has shown nothing");
}

Rules rules_of(const Task *task) {
    Rules rules = task->check->rules;
    rules.setup = task->subject->setup;
    return rules;
}

static void run_if_it_reallocs(const Task *task, Result *result) {
    if (task->subject->results[CHECK_SERVED].finding.has_realloc)
        run_by(task, rules_of(task), result);
    else
        judge_as(result, GRADE_SKIP, "it has no realloc");
}

static void run_if_sanitized(const Task *task, Result *result) {
    if (sanitized_exists(task->subject->setup.backend))
        run_by(task, rules_of(task), result);
    else
        judge_as(result, GRADE_SKIP, "it has no build with AddressSanitizer");
}

static void run_in_odd_sizes(const Task *task, Result *result) {
    Rules rules = rules_of(task);
    const size_t basic = rules.setup.basic_block_size;
    const size_t power = power_of_two_within(rules.setup.memory_size);
    const size_t sizes[] = {power + power / 2, power - basic, power + basic, power / 10 * 7 + 1};
    if (task->subject->has_fixed_size)
        judge_as(result, GRADE_SKIP, "its region has a fixed size");
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes && result->grade == GRADE_OK &&
                       has_passed(&result->finding);
         i++) {
        rules.setup.memory_size = sizes[i];
        run_by(task, rules, result);
    }
}

static void run_with_tiny_blocks(const Task *task, Result *result) {
    Rules rules = rules_of(task);
    rules.setup.basic_block_size = 8;
    run_by(task, rules, result);
}

static void look_at_size(const Task *task, Result *result) {
    Subject *const subject = task->subject;
    const size_t size = probe_fixed_size(subject->setup, task->deadline);
    if (size == 0)
        return;
    subject->has_fixed_size = true;
    subject->setup.memory_size = size;
    judge_as(
        result, GRADE_WARN,
        "The region has a fixed size, whatever size is asked for. Use -s %s, as the checks below do.",
        size_argument(size).text);
}

static void look_at_regions(const Task *task, Result *result) {
    script_start(&result->script, rules_of(task));
    const Finding finding =
        trial_run(judge_regions, &result->script, (Limits){task->deadline, CHECK_PATIENCE});
    if (task->subject->results[CHECK_DESTROY].finding.fault != FAULT_NONE)
        skip_for(result, CHECK_DESTROY);
    else if (!has_passed(&finding))
        judge_as(result, GRADE_SKIP, "it cannot use and destroy one heap after another");
    else if (finding.keeps_regions)
        judge_as(
            result, GRADE_WARN,
            "Each new heap got new memory, though the one before had been destroyed. So the region is not freed.");
}

static void look_at_largest(const Task *task, Result *result) {
    if (largest_in(task, task->subject->setup) < task->subject->setup.memory_size / 8)
        judge_as(result, GRADE_WARN,
                 "No request of an eighth of the memory size was served, even by a new heap.");
}

/* Fills the heap with quarters, frees two, and asks for a half. */
static bool joins(const Task *task, Script *script, Rules rules, uint32_t first, uint32_t second) {
    const size_t quarter = power_of_two_within(rules.largest) / 4 * 3 / 2;
    script_start(script, rules);
    for (int i = 0; i < 8; i++)
        script_malloc(script, quarter);
    script_free(script, first);
    script_free(script, second);
    script_malloc(script, 2 * quarter);
    const Finding finding =
        trial_run(judge_script, script, (Limits){task->deadline, CHECK_PATIENCE / 20});
    return has_passed(&finding) && finding.last_was_served;
}

/* A block has one buddy, so if it joins the neighbours on both sides, one of them is not that. */
static void look_at_joining(const Task *task, Result *result) {
    Script *const script = &result->script;
    Rules rules = rules_of(task);
    rules.setup.memory_size = power_of_two_within(rules.setup.memory_size);
    rules.largest = largest_in(task, rules.setup);
    if (rules.largest > rules.setup.memory_size / 4 && joins(task, script, rules, 0, 1) &&
        joins(task, script, rules, 1, 2) && !joins(task, script, rules, 0, 2))
        judge_as(
            result, GRADE_WARN,
            "A free block joins its neighbour on either side. That is sound, but in a buddy system it joins only its buddy.");
}

const Check checks[CHECK_COUNT] = {
    [CHECK_SERVED] = {"a new heap serves a request", .generators = {write_first_request}},
    [CHECK_SIZED] = {"the memory size is used", look_at_size, .needs_region = true},
    [CHECK_SPAN] = {"blocks lie in one region", .generators = {write_quarters},
                    .needs_region = true},
    [CHECK_APART] = {"blocks stay apart", .generators = {write_neighbours}},
    [CHECK_FULL] = {"a full heap refuses", .generators = {write_filling}, .needs_region = true},
    [CHECK_HUGE] = {"a huge request is refused", .generators = {write_huge_request},
                    .needs_region = true},
    [CHECK_REUSE] = {"freed memory is used again",
                     .generators = {write_reuse, write_two_holes, write_many_holes},
                     .needs_region = true},
    [CHECK_MERGE] = {"buddies merge",
                     .generators = {write_one_merge, write_every_order, write_loose_blocks},
                     .needs_region = true},
    [CHECK_WRITES] = {"every byte can be written",
                      .generators = {write_tight_neighbours, write_loose_blocks,
                                     write_tight_blocks},
                      .rules.writes = true},
    [CHECK_ACKERMANN] = {"Ackermann ends as new", .generators = {write_ackermann},
                         .rules.writes = true},
    [CHECK_RANDOM] = {"random runs end as new",
                      .generators = {write_random_runs, write_full_heaps, write_huge_requests},
                      .rules.writes = true},
    [CHECK_REALLOC] = {"realloc keeps contents",
                       run_if_it_reallocs,
                       {write_growing, write_reallocs},
                       .rules.writes = true},
    [CHECK_DESTROY] = {"the heap can be destroyed",
                       .generators = {write_no_calls, write_a_few_calls}, .rules.destroys = true},
    [CHECK_BOUNDS] = {"no access is out of bounds",
                      run_if_sanitized,
                      {write_one_merge, write_huge_requests, write_a_bit_of_all},
                      .rules = {.writes = true, .destroys = true, .is_sanitized = true}},
    [CHECK_ODD_SIZES] = {"any memory size works",
                         run_in_odd_sizes,
                         {write_neighbours, write_a_bit_of_all},
                         .rules.writes = true,
                         .needs_region = true},
    [CHECK_GIVEN_BACK] = {"the region is given back", look_at_regions, .needs_region = true},
    [CHECK_ALIGNED] = {"blocks are aligned", .generators = {write_neighbours},
                       .rules.wants_alignment = true,
                       .allowance = "Not every course asks for alignment."},
    [CHECK_OVERFLOW] = {"sizes do not overflow", .generators = {write_wrapping_sizes},
                        .allowance = "Not every course asks for sizes beyond an int.",
                        .needs_region = true},
    [CHECK_LARGE] = {"large requests are served", look_at_largest, .needs_region = true},
    [CHECK_JOINING] = {"only buddies join", look_at_joining, .needs_region = true},
    [CHECK_TINY] = {"tiny basic blocks work",
                    run_with_tiny_blocks,
                    {write_a_few_calls},
                    .rules.writes = true,
                    .allowance =
                        "Not every course asks for a basic block that is smaller than the header.",
                    .needs_region = true},
};
