#include "checker/checks/examine.h"

#include "checker/checks/findings.h"
#include "checker/checks/table.h"
#include "checker/child/repeatable.h"
#include "checker/child/sanitized.h"
#include "checker/experiments/probes.h"
#include "checker/experiments/ratios.h"
#include "process/clock.h"
#include "text/csv.h"
#include "text/size.h"
#include "text/wrap.h"

#include <stdlib.h>

/* A result in words. The texts come from malloc. */
typedef struct {
    const char *name;
    Grade grade;
    char *calls, *explanation, *command;
} Row;

static Subject subject;

static bool put_in_words(Row *row, const CheckOptions *options, const Result *result,
                         const Trace *trace) {
    *row = (Row){.name = result->name, .grade = result->grade};
    size_t sizes[3];
    FILE *const files[] = {open_memstream(&row->calls, &sizes[0]),
                           open_memstream(&row->explanation, &sizes[1]),
                           open_memstream(&row->command, &sizes[2])};
    bool is_whole = files[0] && files[1] && files[2];
    if (is_whole)
        findings_explain(files[1], result, trace);
    if (is_whole && result->finding.fault != FAULT_NONE && !trace) {
        findings_print_calls(files[0], &result->script);
        findings_print_command(files[2], options->program, &result->script);
    }
    for (size_t i = 0; i < 3; i++)
        is_whole &= files[i] && fclose(files[i]) == 0;
    return is_whole;
}

static void release(const Row *row) {
    free(row->calls);
    free(row->explanation);
    free(row->command);
}

static void print_row(const Row *row) {
    static const char *const words[] = {"ok", "warn", "FAIL", "skip", "incomplete"};
    if (row->grade == GRADE_SKIP) {
        printf("%-5s %s: %s\n", words[row->grade], row->name, row->explanation);
        return;
    }
    printf("%-5s %s\n", words[row->grade], row->name);
    wrap_print(stdout, row->calls);
    wrap_print(stdout, row->explanation);
    if (*row->command != '\0')
        printf("      To repeat it: %s\n", row->command);
}

static void print_csv_row(const Row *row, const char *allocator, Ratios ratios) {
    static const char *const words[] = {"ok", "warn", "fail", "skip", "incomplete"};
    csv_text(allocator);
    printf(",%s,%s,", row->name, words[row->grade]);
    const double figures[] = {ratios.time, ratios.memory};
    for (size_t i = 0; i < 2; i++)
        printf(figures[i] > 0 ? "%.2f," : ",", figures[i]);
    const char *const texts[] = {row->calls, row->explanation, row->command};
    for (size_t i = 0; i < 3; i++) {
        csv_text(texts[i]);
        putchar(i < 2 ? ',' : '\n');
    }
}

static void print_summary(const size_t *counts, Ratios ratios) {
    printf("\n%zu ok, %s, %zu failed", counts[GRADE_OK],
           counted(counts[GRADE_WARN], "warning").text, counts[GRADE_FAIL]);
    if (counts[GRADE_SKIP] != 0)
        printf(", %zu skipped", counts[GRADE_SKIP]);
    if (counts[GRADE_INCOMPLETE] != 0)
        printf(", %zu incomplete", counts[GRADE_INCOMPLETE]);
    putchar('\n');
    if (counts[GRADE_FAIL] != 0)
        puts("Speed and space are measured once no check fails.");
    else if (counts[GRADE_INCOMPLETE] != 0)
        puts("The result is incomplete. Try again on an idle machine, or with a smaller -s.");
    else if (!(ratios.time > 0))
        puts("Its speed could not be measured: that needs a working heap of 16 MiB.");
    if (ratios.time > 0)
        printf("Time, as a ratio to the textbook's: %.*f\n", ratios.time < 1 ? 2 : ratios.time < 10,
               ratios.time);
    if (ratios.memory > 0)
        printf("Memory for the same requests, as a ratio to the textbook's: %.2f\n", ratios.memory);
}

/* Sets `*has_failed` if a check fails or is incomplete. The outcome is about memtest itself. */
static Outcome examine(const CheckOptions *options, size_t position, bool *has_failed) {
    subject.setup = options->setups[position];
    subject.seed = options->seed;
    const char *const name = subject.setup.backend->name;
    if (!options->csv) {
        const Setup setup = setup_in_effect(subject.setup);
        printf("%s%s: ", position == 0 ? "" : "\n", name);
        setup_describe(stdout, &setup);
        putchar('\n');
    }
    Row rows[CHECK_COUNT] = {0};
    size_t counts[GRADE_COUNT] = {0};
    Outcome outcome = OUTCOME_OK;
    checks_run(&subject);
    for (size_t i = 0; i < CHECK_COUNT && outcome == OUTCOME_OK; i++) {
        counts[subject.results[i].grade]++;
        if (trial_is_abandoned())
            outcome = OUTCOME_FAILED;
        else if (!put_in_words(&rows[i], options, &subject.results[i], NULL))
            outcome = fail(OUTCOME_FAILED, "--check: out of memory");
        else if (!options->csv)
            print_row(&rows[i]);
    }
    const bool has_passed = counts[GRADE_FAIL] == 0 && counts[GRADE_INCOMPLETE] == 0;
    const bool is_measured = outcome == OUTCOME_OK && has_passed && !subject.has_fixed_size;
    const Ratios ratios = is_measured ? ratios_measure(subject.setup, options->seed) : (Ratios){0};
    for (size_t i = 0; i < CHECK_COUNT; i++) {
        if (outcome == OUTCOME_OK && options->csv)
            print_csv_row(&rows[i], name, ratios);
        release(&rows[i]);
    }
    if (outcome == OUTCOME_OK && !options->csv)
        print_summary(counts, ratios);
    *has_failed |= !has_passed;
    return outcome != OUTCOME_OK ? outcome : flush_output();
}

/* A file or a function that is missing is bad usage, and no finding. */
static Outcome prepare(const CheckOptions *options) {
    static Script script;
    Outcome outcome = trial_prepare();
    for (size_t i = 0; i < options->setup_count && outcome == OUTCOME_OK; i++) {
        script_start(&script, (Rules){.setup = options->setups[i]});
        const Finding finding =
            trial_run(judge_script, &script, (Limits){clock_seconds() + 1, CHECK_PATIENCE});
        if (finding.fault == FAULT_UNLOADABLE)
            outcome = fail(OUTCOME_BAD_USAGE, "%s", finding.problem);
    }
    return outcome;
}

Outcome examine_all(const CheckOptions *options) {
    Outcome outcome = prepare(options);
    bool has_failed = false;
    if (outcome == OUTCOME_OK && options->csv)
        puts("allocator,check,result,time_ratio,memory_ratio,calls,explanation,command");
    for (size_t i = 0; i < options->setup_count && outcome == OUTCOME_OK; i++)
        outcome = examine(options, i, &has_failed);
    return outcome == OUTCOME_OK && has_failed ? OUTCOME_FAILED : outcome;
}

/* A debugger wants one process. Otherwise the calls are made just as a check makes them. */
static void make_calls(Result *result) {
    Script *const script = &result->script;
    const Limits limits = {clock_seconds() + 60, CHECK_PATIENCE};
    if (is_being_debugged()) {
        setvbuf(stdout, NULL, _IONBF, 0);
        judge_script(script, &result->finding);
        return;
    }
    result->finding = trial_run(judge_script, script, limits);
    script->rules.setup.may_print = false;
    if (result->finding.fault != FAULT_NONE) {
        checks_locate(result);
    } else if (sanitized_exists(script->rules.setup.backend)) {
        script->rules.is_sanitized = true;
        const Finding finding = trial_run(judge_script, script, limits);
        if (finding.fault != FAULT_NONE)
            result->finding = finding;
        result->finding.is_unfinished |= finding.is_unfinished;
        result->finding.obstacle = finding.obstacle;
    }
}

Outcome examine_calls(const CheckOptions *options, const Trace *trace) {
    static Result result = {.name = "the calls"};
    const Outcome prepared = prepare(options);
    if (prepared != OUTCOME_OK)
        return prepared;
    Setup setup = options->setups[0];
    const Probe largest = probe_largest(setup, clock_seconds() + 2);
    setup.may_print = true;
    script_start(&result.script, (Rules){.setup = setup,
                                         .largest = largest.size,
                                         .writes = options->fills_blocks,
                                         .destroys = true});
    const char *const problem = script_add_trace(&result.script, trace);
    if (problem)
        return fail(OUTCOME_BAD_USAGE, "--calls: %s", problem);

    make_calls(&result);
    if (trial_is_abandoned())
        return OUTCOME_FAILED;
    result.grade = result.finding.fault != FAULT_NONE ? GRADE_FAIL : GRADE_OK;
    if (result.grade == GRADE_OK && result.finding.is_misaligned) {
        result.grade = GRADE_WARN;
        strcpy(result.remark, "The address of a block is no multiple of 8.");
    }
    result.finding.is_unfinished |= largest.is_unfinished;
    checks_note_lateness(&result);
    Row row;
    const bool has_words = put_in_words(&row, options, &result, trace);
    if (has_words)
        print_row(&row);
    release(&row);
    if (!has_words)
        return fail(OUTCOME_FAILED, "--check: out of memory");
    if (result.finding.obstacle)
        printf("skip  %s: %s\n", checks[CHECK_BOUNDS].name, result.finding.obstacle);
    return result.grade == GRADE_OK || result.grade == GRADE_WARN ? OUTCOME_OK : OUTCOME_FAILED;
}
