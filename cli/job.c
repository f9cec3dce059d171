#include "cli/job.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void describe_log(const Trace *trace, const char *path) {
    const LogSummary *const log = &trace->log;
    note("%s: read %s in %s, and passed over %s", path, counted(log->calls, "call").text,
         counted(log->runs, "run").text, counted(log->lines_passed_over, "line").text);
    if (log->cut_lines != 0)
        note("%s:%" PRIu64 ": warning: a run was cut off, so this line is dropped (%s in all)",
             path, trace->cut_line, counted(log->cut_lines, "line").text);
    if (log->refusals != 0)
        note("%s:%" PRIu64 ": warning: %s failed on the device, starting here. The replay leaves "
             "out what failed, so the program may need more: log again with a larger heap",
             path, log->first_refusal_line, counted(log->refusals, "request").text);
}

static Outcome reject_for_no_calls(const char *path, const char *first_line) {
    if (*first_line == '\0')
        return fail(OUTCOME_BAD_USAGE, "%s: there is nothing to size: the file is empty", path);
    return fail(OUTCOME_BAD_USAGE,
                "%s: no call was recognised. A call looks like 'malloc a 100', or in a log "
                "'@heap malloc a 100', and # starts a comment. The first line is: %s",
                path, first_line);
}

static Outcome load_file(Replay *replay, int file, const char *path, bool needs_calls) {
    TraceError error;
    const Trace *const trace = &replay->trace;
    if (!trace_load(&replay->trace, file, stop_requested, &error)) {
        const Outcome outcome = fail(error.is_bad_input ? OUTCOME_BAD_USAGE : OUTCOME_FAILED,
                                     "%s:%" PRIu64 ": %s", path, error.line, error.cause);
        return needs_calls && error.is_bad_input && error.first_line[0] != '\0'
                   ? reject_for_no_calls(path, error.first_line)
                   : outcome;
    }
    if (trace->log.runs != 0)
        describe_log(trace, path);
    else if (trace->cut_line != 0)
        note("%s:%" PRIu64 ": warning: the recording was cut off, so this line is dropped", path,
             trace->cut_line);
    if (trace->step_count == 0 && needs_calls)
        return reject_for_no_calls(path, error.first_line);
    if (trace->step_count == 0)
        note("%s: warning: the trace has no operations", path);
    replay->slots = calloc((size_t)replay->trace.slot_count + 1, sizeof *replay->slots);
    return replay->slots ? OUTCOME_OK : fail(OUTCOME_FAILED, "%s: out of memory", path);
}

Outcome replay_load(Replay *replay, const char *path, bool needs_calls) {
    if (strcmp(path, "-") == 0)
        return load_file(replay, STDIN_FILENO, "standard input", needs_calls);
    const int file = open(path, O_RDONLY);
    if (file < 0)
        return fail(OUTCOME_BAD_USAGE, "cannot open %s: %s", path, strerror(errno));
    const Outcome outcome = load_file(replay, file, path, needs_calls);
    close(file);
    return outcome;
}

Outcome replay_load_calls(Replay *replay, const char *calls, bool needs_calls) {
    FILE *const file = tmpfile();
    for (; file && *calls != '\0'; calls++)
        fputc(*calls == ';' ? '\n' : *calls, file);
    const Outcome outcome =
        file && fflush(file) == 0 && lseek(fileno(file), 0, SEEK_SET) == 0
            ? load_file(replay, fileno(file), "--calls", needs_calls)
            : fail(OUTCOME_FAILED, "--calls: cannot write a temporary file: %s", strerror(errno));
    if (file)
        fclose(file);
    return outcome;
}

void replay_release(Replay *replay) {
    trace_release(&replay->trace);
    free(replay->slots);
    replay->slots = NULL;
}

typedef struct {
    const Job *job;
    RunOptions run_options;
    bool shows_progress;
    double next_showing;
    int width_shown;
} Progress;

static bool keep_going(void *context, const Tally *tally) {
    Progress *const progress = context;
    if (progress->shows_progress && tally->cycles != 0 &&
        clock_seconds() >= progress->next_showing) {
        progress->width_shown = fprintf(
            stderr, "\r%.40s: %s, %3.0f%%", job_title(progress->job), progress->run_options.purpose,
            100.0 * (double)tally->cycles / (double)job_cycles(progress->job));
        progress->next_showing = clock_seconds() + 0.2;
    }
    if (progress->run_options.most_cycles != 0 &&
        tally->cycles >= progress->run_options.most_cycles)
        return false;
    return !stop_requested() && !(progress->run_options.stop_at_refusal && tally->refused != 0);
}

static void renew(const void *allocator) {
    if (allocator)
        allocator_renew(allocator);
}

Timing job_run(const Job *job, Heap heap, RunOptions run_options) {
    Progress progress = {job, run_options, run_options.purpose && isatty(STDERR_FILENO),
                         clock_seconds() + 0.5, 0};
    const Workload workload = {heap, run_options.touch, job->seed, keep_going, &progress};
    if (job->replay) {
        job->replay->renew = renew;
        job->replay->renew_context = run_options.allocator;
    }
    Timing run;
    const double start = clock_seconds();
    for (uint64_t lap = 0;; lap++) {
        run.tally = job->replay ? replay_run(job->replay, &workload)
                                : ackerman_run(&workload, job->n, job->m);
        if (lap == run_options.extra_laps || run.tally.stopped)
            break;
        if (job->replay)
            replay_finish(job->replay, &workload, &run.tally);
        if (run.tally.damaged)
            break;
    }
    run.seconds = (clock_seconds() - start) / (double)(run_options.extra_laps + 1);
    if (progress.width_shown > 0)
        fprintf(stderr, "\r%*s\r", progress.width_shown, "");
    return run;
}

Outcome job_finish(const Job *job, Heap heap, Touch touch, Tally *tally, uint64_t *live) {
    const Workload workload = {.heap = heap, .touch = touch};
    const uint64_t count = job->replay ? replay_finish(job->replay, &workload, tally) : 0;
    if (live)
        *live = count;
    if (tally->damaged)
        return fail(OUTCOME_FAILED, "%s: a block's contents were damaged, by cycle %" PRIu64,
                    job_title(job), tally->cycles);
    return stop_requested() ? OUTCOME_FAILED : OUTCOME_OK;
}

uint64_t job_cycles(const Job *job) {
    return job->replay ? job->replay->trace.requests : ackerman_cycles(job->n, job->m);
}

const char *job_title(const Job *job) {
    static char title[40];
    if (job->replay)
        return job->trace_path;
    snprintf(title, sizeof title, "Ackerman(%" PRIu32 ", %" PRIu32 ")", job->n, job->m);
    return title;
}

const char *job_current_name(const Job *job) {
    return job->replay ? job->replay->trace.names + job->replay->current->name : NULL;
}
