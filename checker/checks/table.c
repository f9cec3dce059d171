#include "checker/checks/table.h"

#include "checker/checks/proving.h"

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

void skip_as_blocked(Result *result, const char *reason) {
    judge_as(result, GRADE_SKIP, "%s", reason);
    result->is_blocked = true;
}

/* ---- Ways to run a check ---- */

bool find_largest(const Task *task, Rules *rules, Result *result) {
    const Probe largest = probe_largest(rules->setup, task->deadline);
    rules->largest = largest.size;
    result->finding = (Finding){.is_unfinished = largest.is_unfinished};
    return !largest.is_unfinished;
}

void run_by(const Task *task, Rules rules, Result *result) {
    if (!find_largest(task, &rules, result))
        return;
    uint64_t served = 0;
    Finding cut_short = {0};
    for (size_t i = 0; i < MOST_GENERATORS && task->check->generators[i]; i++) {
        script_start(&result->script, rules);
        task->check->generators[i](&result->script, task->subject->seed);
        result->finding =
            trial_run(judge_script, &result->script, (Limits){task->deadline, CHECK_PATIENCE});
        served += result->finding.all_served_bytes;
        if (!has_passed(&result->finding))
            return;
        if (result->finding.obstacle) /* a later script may still find a bad access */
            cut_short = result->finding;
    }
    if (cut_short.obstacle && !cut_short.has_started)
        judge_as(result, GRADE_SKIP, "%s", cut_short.obstacle);
    else if (cut_short.obstacle)
        skip_as_blocked(result, cut_short.obstacle);
    else if (served == 0)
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

/* That build cannot tell an endless loop from a slow run, but an earlier check can. */
static void run_if_sanitized(const Task *task, Result *result) {
    if (!sanitized_exists(task->subject->setup.backend)) {
        judge_as(result, GRADE_SKIP, "it has no build with AddressSanitizer");
        return;
    }
    run_by(task, rules_of(task), result);
    for (CheckId id = 0; id < CHECK_BOUNDS && result->finding.is_unfinished; id++)
        if (task->subject->results[id].finding.fault == FAULT_HANG) {
            result->finding.is_unfinished = false;
            skip_for(result, id);
        }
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
    const Probe probe = probe_fixed_size(subject->setup, task->deadline);
    const size_t size = probe.size;
    result->finding.is_unfinished = probe.is_unfinished;
    if (probe.has_met_fault)
        skip_as_blocked(result, "it went wrong while heaps of two sizes were filled");
    if (size == 0 || probe.is_unfinished || probe.has_met_fault)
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
        skip_as_blocked(result, "it cannot use and destroy one heap after another");
    else if (finding.keeps_regions)
        judge_as(
            result, GRADE_WARN,
            "Each new heap got new memory, though the one before had been destroyed. So the region is not freed.");
}

static void look_at_largest(const Task *task, Result *result) {
    Rules rules = rules_of(task);
    if (find_largest(task, &rules, result) && rules.largest < rules.setup.memory_size / 8)
        judge_as(result, GRADE_WARN,
                 "No request of an eighth of the memory size was served, even by a new heap.");
}

/* Fills the heap with quarters, frees two, and asks for a half. */
static Finding try_joining(const Task *task, Script *script, Rules rules, const uint32_t *pair) {
    const size_t quarter = power_of_two_within(rules.largest) / 4 * 3 / 2;
    script_start(script, rules);
    for (int i = 0; i < 8; i++)
        script_malloc(script, quarter);
    script_free(script, pair[0]);
    script_free(script, pair[1]);
    script_malloc(script, 2 * quarter);
    return trial_run(judge_script, script, (Limits){task->deadline, CHECK_PATIENCE / 4});
}

/* A block has one buddy, so if it joins the neighbours on both sides, one of them is not that. */
static void look_at_joining(const Task *task, Result *result) {
    static const uint32_t pairs[][2] = {{0, 1}, {1, 2}, {0, 2}};
    Rules rules = rules_of(task);
    rules.setup.memory_size = power_of_two_within(rules.setup.memory_size);
    if (!find_largest(task, &rules, result))
        return;
    if (rules.largest <= rules.setup.memory_size / 4) {
        judge_as(result, GRADE_SKIP, "it serves no request for more than a quarter of the heap");
        return;
    }
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        const Finding finding = try_joining(task, &result->script, rules, pairs[i]);
        const bool are_neighbours = pairs[i][1] == pairs[i][0] + 1;
        result->finding.is_unfinished = finding.is_unfinished;
        if (finding.fault != FAULT_NONE)
            skip_as_blocked(result, "it went wrong in a heap that was full of large blocks");
        if (!has_passed(&finding) || finding.last_was_served != are_neighbours)
            return;
    }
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
    [CHECK_SPLIT] = {"the heap is split", run_proof, .rules.proof = PROOF_SPLITS,
                     .needs_region = true},
    [CHECK_HOLES] = {"holes are used again", run_proof, .rules.proof = PROOF_REUSES,
                     .needs_region = true},
    [CHECK_NEIGHBOURS] = {"free neighbours merge", run_proof, .rules.proof = PROOF_MERGES,
                          .needs_region = true},
    [CHECK_OWN_MEMORY] = {"every block comes from the region", run_proof,
                          .rules.proof = PROOF_ONE_REGION, .needs_region = true},
    [CHECK_WASTE] = {"little memory is wasted", run_proof, .rules.proof = PROOF_LITTLE_WASTE,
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
