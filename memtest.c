/* memtest: reads the options, runs each job, and reports. The parts are in cli/, and --check is in
 * checker/. */
#include "checker/checks/examine.h"
#include "checker/child/repeatable.h"
#include "cli/dialogue.h"
#include "cli/sizing.h"
#include "cli/views/conclusion.h"
#include "cli/views/free_lists.h"
#include "cli/views/map.h"
#include "cli/views/plot.h"
#include "cli/views/report.h"
#include "cli/views/steps.h"
#include "cli/views/svg.h"
#include "workload/array.h"

#include <inttypes.h>

/* At file scope, so that abort() can release it. */
static struct {
    Options options;
    Replay replay;
    Format format;
    Series series;
    Job *jobs; /* those run since the last advice, which must serve them all */
    size_t job_count, job_capacity;
    uint64_t refused;
    Refusal first_refusal;
    bool has_heading;
    bool has_advised; /* after which the cause of a refusal is not told again */
} program;

static void release(void) {
    allocator_close_all();
    replay_release(&program.replay);
    free(program.jobs);
    program.jobs = NULL;
    free(program.series.points);
    program.series.points = NULL;
}

static void note_rounding(const Options *options) {
    for (size_t i = 0; i < options->backend_count; i++) {
        const Setup setup = options_setup(options, i);
        const char *const name = setup.backend->name;
        if (setup.basic_block_size > options->setup.basic_block_size)
            note("basic block size %zu rounded up to %zu for %s", options->setup.basic_block_size,
                 setup.basic_block_size, name);
        if (setup.memory_size > options->setup.memory_size && !options->find_size)
            note("memory size %zu rounded up to %zu for %s", options->setup.memory_size,
                 setup.memory_size, name);
    }
}

static Outcome remember(const Job *job, const Measurement *measurements) {
    Job *const jobs =
        array_with_room(program.jobs, &program.job_capacity, program.job_count + 1, sizeof *job);
    if (!jobs)
        return fail(OUTCOME_FAILED, "out of memory");
    program.jobs = jobs;
    jobs[program.job_count++] = *job;
    for (size_t i = 0; i < program.options.backend_count; i++) {
        const uint64_t refused = measurements[i].stats.tally.refused;
        if (program.first_refusal.cause == CAUSE_UNKNOWN && !program.has_advised)
            program.first_refusal = measurements[i].stats.refusal;
        const Backend *const backend = measurements[i].setup.backend;
        if (backend->inside)
            program.refused += refused;
        else if (refused != 0)
            note("%s refused %" PRIu64 " of the requests%s", backend->name, refused,
                 backend->has_region ? "; a larger -s may serve them" : "");
    }
    return series_add(&program.series, &program.options, job, measurements);
}

static Outcome advise(void) {
    const Outcome outcome = program.refused == 0
                                ? OUTCOME_OK
                                : sizing_advise(&program.options, program.jobs, program.job_count,
                                                program.refused, &program.first_refusal);
    program.has_advised |= program.refused != 0;
    program.job_count = 0;
    program.refused = 0;
    program.first_refusal.cause = CAUSE_UNKNOWN;
    return outcome;
}

/* Prose goes to stderr where stdout is CSV. */
static FILE *prose(void) {
    return program.options.csv ? stderr : stdout;
}

static Outcome report(const Job *job, const Measurement *measurements) {
    const Options *const options = &program.options;
    const Format format = program.format;
    /* A table that other text has broken into needs its heading again. */
    const bool broken = format == FORMAT_TABLE && (options->free_lists || options->find_size);
    if (program.has_heading && broken)
        putchar('\n');
    if (!program.has_heading || broken)
        report_heading(format, options, job, measurements);
    program.has_heading = true;
    report_job(format, options, job, measurements);

    Outcome outcome = flush_output();
    if (outcome == OUTCOME_OK && options->find_size && format != FORMAT_CSV)
        outcome = sizing_report(options, job, measurements);
    for (size_t i = 0; i < options->backend_count && outcome == OUTCOME_OK; i++)
        if (options->free_lists && options->backends[i]->inside)
            outcome = free_lists_print(prose(), job, &measurements[i]);
    if (outcome == OUTCOME_OK && options->map_path)
        outcome = map_save(options->map_path, job, measurements);
    if (outcome == OUTCOME_OK && options->plot_path && job->replay)
        outcome = plot_trace(options->plot_path, job, measurements);
    return outcome != OUTCOME_OK ? outcome : flush_output();
}

static Outcome run_job(Format format, Job job) {
    const Options *const options = &program.options;
    program.format = options->csv ? FORMAT_CSV : format;
    job.seed = options->seed;
    if (options->steps && job_cycles(&job) > STEPS_MAX_REQUESTS)
        return fail(OUTCOME_BAD_USAGE, "--steps narrates at most %d requests, and %s has %" PRIu64,
                    STEPS_MAX_REQUESTS, job_title(&job), job_cycles(&job));
    Measurement measurements[MAX_ALLOCATORS] = {0};
    Outcome outcome = OUTCOME_OK;
    for (size_t i = 0; i < options->backend_count && outcome == OUTCOME_OK; i++) {
        measurements[i].setup = options_setup(options, i);
        if (options->find_size && options->backends[i]->inside)
            outcome = sizing_find(&job, &measurements[i].setup);
    }
    for (size_t i = 0; i < options->backend_count && outcome == OUTCOME_OK; i++)
        if (options->steps && options->backends[i]->inside)
            outcome = steps_narrate(prose(), &job, measurements[i].setup);
    if (outcome == OUTCOME_OK)
        outcome = measure(options, &job, measurements);
    if (outcome == OUTCOME_OK)
        outcome = report(&job, measurements);
    return outcome != OUTCOME_OK ? outcome : remember(&job, measurements);
}

static Outcome run_sweep(Range n_range, Range m_range) {
    const Options *const options = &program.options;
    const bool is_side_by_side = options->backend_count > 1 && !options->free_lists &&
                                 !options->find_size &&
                                 (n_range.first != n_range.last || m_range.first != m_range.last);
    const Format format = is_side_by_side ? FORMAT_SWEEP : FORMAT_TABLE;
    Outcome outcome = OUTCOME_OK;
    for (uint32_t n = n_range.first; n <= n_range.last; n++)
        for (uint64_t m = m_range.first; m <= m_range.last && outcome == OUTCOME_OK; m++)
            outcome = run_job(format, (Job){.n = n, .m = (uint32_t)m});
    return outcome;
}

static Outcome run_dialogue(void) {
    static Dialogue dialogue;
    dialogue_start(&dialogue);
    for (Job job = {0}; dialogue_next(&dialogue, &job.n, &job.m);) {
        Outcome outcome = run_job(FORMAT_SENTENCES, job);
        if (outcome == OUTCOME_OK && dialogue.on_terminal)
            outcome = advise();
        if (outcome != OUTCOME_OK)
            return outcome;
    }
    if (dialogue.outcome != OUTCOME_OK)
        return dialogue.outcome;
    if (dialogue.was_empty) {
        note("the input is empty, so here is -n 1:3 -m 1:4");
        return run_sweep((Range){true, 1, 3}, (Range){true, 1, 4});
    }
    if (program.options.csv && !program.has_heading)
        report_heading(FORMAT_CSV, &program.options, NULL, NULL);
    return OUTCOME_OK;
}

static Outcome run_checker(const Options *options) {
    Setup setups[MAX_ALLOCATORS];
    for (size_t i = 0; i < options->backend_count; i++)
        setups[i] = options_setup_asked(options, i);
    const CheckOptions check = {.program = options->program,
                                .setups = setups,
                                .setup_count = options->backend_count,
                                .seed = options->seed,
                                .csv = options->csv,
                                .fills_blocks = options->touch != TOUCH_NONE};
    if (!options->calls)
        return examine_all(&check);
    const Outcome outcome = replay_load_calls(&program.replay, options->calls, false);
    return outcome != OUTCOME_OK ? outcome : examine_calls(&check, &program.replay.trace);
}

static Outcome run_trace(Options *options) {
    const Outcome outcome =
        options->calls ? replay_load_calls(&program.replay, options->calls, options->find_size)
                       : replay_load(&program.replay, options->trace_path, options->find_size);
    if (outcome != OUTCOME_OK)
        return outcome;
    options->setup.alignment = program.replay.trace.largest_alignment;
    return run_job(FORMAT_TABLE,
                   (Job){.replay = &program.replay,
                         .trace_path = options->calls ? "--calls" : options->trace_path});
}

static Outcome conclude(const Options *options) {
    if (program.format == FORMAT_TABLE || program.format == FORMAT_SWEEP)
        conclusion_print(program.format, options, &program.series);
    const bool is_trace = options->trace_path || options->calls;
    if (options->plot_path && !is_trace && plot_sweep(options, &program.series) != OUTCOME_OK)
        return OUTCOME_FAILED;
    if (options->plot_path && (is_trace || program.series.count != 0))
        fprintf(prose(), "The graph is in %s\n", options->plot_path);
    return flush_output();
}

static Outcome run(Options *options) {
    if ((options->map_path && svg_check_path(options->map_path) != OUTCOME_OK) ||
        (options->plot_path && svg_check_path(options->plot_path) != OUTCOME_OK))
        return OUTCOME_FAILED;
    note_rounding(options);
    if (options->check) /* which loads an allocator only where a crash does no harm */
        return run_checker(options);
    for (size_t i = 0; i < options->backend_count; i++) {
        const char *const problem = backend_load(options->backends[i]);
        if (problem)
            return fail(OUTCOME_BAD_USAGE, "%s", problem);
    }
    Outcome outcome = options->trace_path || options->calls ? run_trace(options)
                      : options->n.given                    ? run_sweep(options->n, options->m)
                                                            : run_dialogue();
    if (outcome == OUTCOME_OK)
        outcome = conclude(options);
    /* Pairs that ran before a bad line still get their advice. */
    const Outcome advised = outcome == OUTCOME_FAILED ? outcome : advise();
    return outcome != OUTCOME_OK ? outcome : advised;
}

int main(int argc, char **argv) {
    catch_signals(release);
    /* Before the options are read, or their notes would come twice. */
    for (int i = 1; i < argc; i++)
        if (strncmp(argv[i], "--check", strlen("--ch")) == 0)
            repeatable_restart(argv);
    Outcome outcome = options_parse(&program.options, argc, argv);
    if (outcome == OUTCOME_OK && !program.options.answered)
        outcome = run(&program.options);
    if (outcome == OUTCOME_OK)
        outcome = flush_output();
    release();
    deliver_signal();
    return (int)outcome;
}
