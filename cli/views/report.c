#include "cli/views/report.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static Text time_readable(double seconds) {
    Text result;
    if (seconds >= 1)
        snprintf(result.text, sizeof result.text, "%.2f s", seconds);
    else if (seconds >= 1e-3)
        snprintf(result.text, sizeof result.text, "%.2f ms", seconds * 1e3);
    else
        snprintf(result.text, sizeof result.text, "%.2f us", seconds * 1e6);
    return result;
}

static double ns_per_cycle(const Measurement *measurement) {
    const uint64_t cycles = measurement->tally.cycles;
    return cycles != 0 ? measurement->seconds * 1e9 / (double)cycles : 0;
}

/* A run with refusals did less work, so its time compares with no other. */
static Text ratio(const Measurement *measurement, const Measurement *first) {
    Text result = {"-"};
    if (first->seconds > 0 && first->tally.refused == 0 && measurement->tally.refused == 0)
        snprintf(result.text, sizeof result.text, "%.2f", measurement->seconds / first->seconds);
    return result;
}

/* Wide enough for the largest m, and for the result where that is m + 1. */
static int width_for_m(const Options *options, int least) {
    const int digits = snprintf(NULL, 0, "%" PRIu64, (uint64_t)options->m.last + 1);
    return digits > least ? digits : least;
}

static void table_heading(const Options *options, const Measurement *measurements) {
    for (size_t i = 0; i < options->backend_count; i++) {
        printf("%s: ", options->backends[i]->name);
        setup_describe(stdout, &measurements[i].setup);
        putchar('\n');
    }
    if (options->trace_path)
        printf("trace %s, ", options->trace_path);
    printf("touch %s, seed %" PRIu64, touch_names[options->touch], options->seed);
    if (options->repeat > 1)
        printf(", median of %zu runs", options->repeat);
    fputs("\n\n", stdout);
    if (!options->trace_path)
        printf("n %*s %*s ", width_for_m(options, 2), "m", width_for_m(options, 7), "result");
    if (options->backend_count > 1)
        printf("%10s ", "allocator");
    printf("%10s %10s %15s %12s %10s %10s%s\n", "cycles", "refused", "peak requested",
           "peak blocks", "time", "ns/cycle", options->backend_count > 1 ? "   ratio" : "");
}

static void table_rows(const Options *options, const Job *job, const Measurement *measurements) {
    for (const Measurement *row = measurements; row < measurements + options->backend_count;
         row++) {
        if (!job->replay)
            printf("%" PRIu32 " %*" PRIu32 " %*" PRIu64 " ", job->n, width_for_m(options, 2),
                   job->m, width_for_m(options, 7), row->tally.result);
        if (options->backend_count > 1)
            printf("%10s ", row->setup.backend->name);
        printf("%10" PRIu64 " %10" PRIu64 " %15s %12s %10s %10.1f", row->tally.cycles,
               row->tally.refused, size_readable(row->survey.peak_requested_bytes).text,
               size_readable(row->survey.peak_block_bytes).text, time_readable(row->seconds).text,
               ns_per_cycle(row));
        if (options->backend_count > 1)
            printf(" %7s", ratio(row, measurements).text);
        putchar('\n');
    }
    if (job->replay)
        printf("\nBlocks still live at the end: %" PRIu64 "\n", measurements->survey.live_at_end);
}

static void sentences(const Options *options, const Job *job, const Measurement *measurements) {
    printf("%s: %" PRIu64 "\nTime taken: ", job_title(job), measurements->tally.result);
    for (size_t i = 0; i < options->backend_count; i++) {
        printf("%s%s", i > 0 ? ", " : "", time_readable(measurements[i].seconds).text);
        if (options->backend_count > 1)
            printf(" (%s, ratio %s)", options->backends[i]->name,
                   ratio(&measurements[i], measurements).text);
    }
    printf("\nNumber of allocate/free cycles: %" PRIu64 "\n\n", measurements->tally.cycles);
}

static void csv_text(const char *text) {
    const char *const quote = strpbrk(text, ",\"\r\n") ? "\"" : "";
    fputs(quote, stdout);
    for (; *text != '\0'; text++) {
        if (*text == '"')
            putchar('"');
        putchar(*text);
    }
    fputs(quote, stdout);
}

/* A field that does not apply is empty. New columns go at the end. */
static void csv_row(const Options *options, const Job *job, const Measurement *row) {
    const Setup *const setup = &row->setup;
    const bool has_region = setup->backend->has_region;
    if (has_region)
        printf("%s,%zu,%zu,", setup->backend->name, setup->basic_block_size, setup->memory_size);
    else
        printf("%s,,,", setup->backend->name);
    if (job->replay)
        fputs(",,,", stdout);
    else
        printf("%" PRIu32 ",%" PRIu32 ",%" PRIu64 ",", job->n, job->m, row->tally.result);
    printf("%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%.9f,%.2f,", row->tally.cycles,
           row->tally.refused, row->survey.peak_requested_bytes, row->survey.peak_block_bytes,
           row->seconds, ns_per_cycle(row));
    printf("%" PRIu64 ",%s,%s,%s,%zu,%" PRIu64 ",", job->seed, merge_names[setup->merge],
           has_region ? fit_names[setup->fit] : "", touch_names[options->touch], options->repeat,
           row->survey.live_at_end);
    csv_text(job->replay ? job->trace_path : "");
    putchar('\n');
}

void report_heading(Format format, const Options *options, const Measurement *measurements) {
    if (format == FORMAT_TABLE)
        table_heading(options, measurements);
    else if (format == FORMAT_CSV)
        puts("allocator,basic_block_size,memory_size,n,m,result,cycles,refused,"
             "peak_requested_bytes,peak_block_bytes,seconds,ns_per_cycle,"
             "seed,merge,fit,touch,repeat,live_at_end,trace");
}

void report_job(Format format, const Options *options, const Job *job,
                const Measurement *measurements) {
    if (format == FORMAT_TABLE)
        table_rows(options, job, measurements);
    else if (format == FORMAT_SENTENCES)
        sentences(options, job, measurements);
    else
        for (size_t i = 0; i < options->backend_count; i++)
            csv_row(options, job, &measurements[i]);
}
