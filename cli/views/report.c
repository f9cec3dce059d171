#include "cli/views/report.h"

#include "text/csv.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static Text time_readable(double seconds) {
    return seconds == 0          ? (Text){"-"}
           : seconds >= 0.9995   ? three_figures(seconds, " s")
           : seconds >= 999.5e-6 ? three_figures(seconds * 1e3, " ms")
           : seconds >= 999.5e-9 ? three_figures(seconds * 1e6, " us")
                                 : three_figures(seconds * 1e9, " ns");
}

static Text ns_readable(const Measurement *row, Filling filling, const char *unit) {
    return row->seconds[filling] != 0 ? three_figures(measurement_ns(row, filling), unit)
                                      : (Text){"-"};
}

/* A run with refusals did less work, so its time compares with no other. */
static Text ratio(const Measurement *row, const Measurement *first, Filling filling) {
    if (first->seconds[filling] > 0 && first->stats.tally.refused == 0 &&
        row->stats.tally.refused == 0)
        return three_figures(row->seconds[filling] / first->seconds[filling], "");
    return (Text){"-"};
}

/* The columns that depend on what is run. With the usual jobs, a row fits 80 characters. */
typedef struct {
    int m, result, name, cycles, refused;
} Widths;

static int width_of(uint64_t largest, int least) {
    const int digits = snprintf(NULL, 0, "%" PRIu64, largest);
    return digits > least ? digits : least;
}

static Widths widths_for(const Options *options, const Job *job) {
    const uint64_t cycles = job->replay        ? job_cycles(job)
                            : options->n.given ? ackerman_cycles(options->n.last, options->m.last)
                                               : 0;
    Widths widths = {width_of(options->m.last, 2), width_of((uint64_t)options->m.last + 1, 6), 9,
                     width_of(cycles, 6), width_of(cycles, 7)};
    for (size_t i = 0; i < options->backend_count; i++)
        if (strlen(options->backends[i]->name) > (size_t)widths.name)
            widths.name = (int)strlen(options->backends[i]->name);
    return widths;
}

static void describe_run(const Options *options, const Measurement *measurements) {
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
    const char *before = "; huge pages asked for: ";
    for (size_t i = 0; i < options->backend_count; i++) {
        if (measurements[i].setup.huge_pages) {
            printf("%s%s", before, options->backends[i]->name);
            before = ", ";
        }
    }
    putchar('\n');
}

/* ---- A row for each allocator ---- */

static void table_heading(const Options *options, const Job *job, const Measurement *measurements) {
    const Widths widths = widths_for(options, job);
    const bool compares = options->backend_count > 1;
    describe_run(options, measurements);
    if (compares)
        printf("A ratio is the row's time divided by that of %s.\n", options->backends[0]->name);
    putchar('\n');
    const int indent = (job->replay ? 0 : widths.m + widths.result + 4) +
                       (compares ? widths.name + 1 : 0) + widths.cycles + widths.refused + 1;
    printf("%*s %s\n", indent, "",
           compares ? "    peak -------- all ------- -- no fill -"
                    : "------- peak ------ ------ all ------   no fill");
    if (!job->replay)
        printf("n %*s %*s ", widths.m, "m", widths.result, "result");
    if (compares)
        printf("%*s ", widths.name, "allocator");
    printf("%*s %*s %s\n", widths.cycles, "cycles", widths.refused, "refused",
           compares ? "  blocks    time ns/cyc ratio ns/cyc ratio"
                    : "requested    blocks     time ns/cycle  ns/cycle");
}

static void table_rows(const Options *options, const Job *job, const Measurement *first) {
    const Widths widths = widths_for(options, job);
    for (const Measurement *row = first; row < first + options->backend_count; row++) {
        const RunStats *const stats = &row->stats;
        const Text blocks =
            row->setup.backend->block_size ? size_readable(stats->peak_block_bytes) : (Text){"-"};
        const Text time = time_readable(row->seconds[WITH_FILLING]);
        const Text whole = ns_readable(row, WITH_FILLING, "");
        const Text alloc = ns_readable(row, WITHOUT_FILLING, "");
        if (!job->replay)
            printf("%" PRIu32 " %*" PRIu32 " %*" PRIu64 " ", job->n, widths.m, job->m,
                   widths.result, stats->tally.result);
        if (options->backend_count > 1)
            printf("%*s ", widths.name, row->setup.backend->name);
        printf("%*" PRIu64 " %*" PRIu64 " ", widths.cycles, stats->tally.cycles, widths.refused,
               stats->tally.refused);
        if (options->backend_count > 1)
            printf("%8s %7s %6s %5s %6s %5s\n", blocks.text, time.text, whole.text,
                   ratio(row, first, WITH_FILLING).text, alloc.text,
                   ratio(row, first, WITHOUT_FILLING).text);
        else
            printf("%9s %9s %8s %8s %9s\n", size_readable(stats->peak_requested_bytes).text,
                   blocks.text, time.text, whole.text, alloc.text);
    }
    if (job->replay)
        printf("\nBlocks still live at the end: %" PRIu64 "\n", first->stats.live_at_end);
}

/* ---- A row for each pair, with the allocators side by side ---- */

/* Each time is followed by a mark, or a space in its place. */
static int time_width(const Options *options, size_t position) {
    const size_t length = strlen(options->backends[position]->name);
    return length > 6 ? (int)length : 6;
}

static void sweep_heading(const Options *options, const Job *job, const Measurement *measurements) {
    const Widths widths = widths_for(options, job);
    describe_run(options, measurements);
    int group = 0;
    for (size_t i = 0; i < options->backend_count; i++)
        group += time_width(options, i) + 2;
    printf("\n%-*s", widths.m + widths.result + widths.cycles + 4, "ns per cycle");
    for (Filling filling = first_filling(options); filling < FILLINGS; filling++)
        printf(" |%*s", group - 1, filling_names[filling]);
    printf("\nn %*s %*s %*s", widths.m, "m", widths.result, "result", widths.cycles, "cycles");
    for (Filling filling = first_filling(options); filling < FILLINGS; filling++) {
        fputs(" |", stdout);
        for (size_t i = 0; i < options->backend_count; i++)
            printf("%*s", time_width(options, i) + 1 + (i != 0), options->backends[i]->name);
    }
    putchar('\n');
}

static void sweep_row(const Options *options, const Job *job, const Measurement *first) {
    const Widths widths = widths_for(options, job);
    printf("%" PRIu32 " %*" PRIu32 " %*" PRIu64 " %*" PRIu64 " ", job->n, widths.m, job->m,
           widths.result, first->stats.tally.result, widths.cycles, first->stats.tally.cycles);
    for (Filling filling = first_filling(options); filling < FILLINGS; filling++) {
        putchar('|');
        for (size_t i = 0; i < options->backend_count; i++)
            printf(" %*s%c", time_width(options, i), ns_readable(&first[i], filling, "").text,
                   first[i].stats.tally.refused != 0 ? '*' : ' ');
    }
    putchar('\n');
}

/* ---- The other formats ---- */

/* With several allocators, the label says whose figure this is. */
static void print_figure(const Options *options, const Measurement *row, const char *label,
                         Text figure) {
    if (options->backend_count > 1)
        printf("%s (%s): %s\n", label, row->setup.backend->name, figure.text);
    else
        printf("%s: %s\n", label, figure.text);
}

static void print_times(const Options *options, const Measurement *row, const Measurement *first) {
    print_figure(options, row, "Time taken", time_readable(row->seconds[WITH_FILLING]));
    for (Filling filling = first_filling(options); filling < FILLINGS; filling++) {
        char label[64];
        snprintf(label, sizeof label, "Time per cycle %s%s", filling_names[filling],
                 filling == first_filling(options) ? "" : ", in a separate run");
        print_figure(options, row, label, ns_readable(row, filling, " ns"));
    }
    for (Filling filling = first_filling(options); row != first && filling < FILLINGS; filling++)
        printf("Time ratio %s (%s / %s): %s\n", filling_names[filling], row->setup.backend->name,
               first->setup.backend->name, ratio(row, first, filling).text);
}

static void sentences(const Options *options, const Job *job, const Measurement *first) {
    printf("%s: %" PRIu64 "\n", job_title(job), first->stats.tally.result);
    for (const Measurement *row = first; row < first + options->backend_count; row++)
        print_times(options, row, first);
    printf("Number of allocate/free cycles: %" PRIu64 "\n", first->stats.tally.cycles);
    for (const Measurement *row = first; row < first + options->backend_count; row++)
        if (row->stats.tally.refused != 0)
            printf("Refused%s%s: %" PRIu64 " of them, so %s time compares with no other.\n",
                   options->backend_count > 1 ? " by " : "",
                   options->backend_count > 1 ? row->setup.backend->name : "",
                   row->stats.tally.refused, options->backend_count > 1 ? "its" : "this");
    putchar('\n');
}

/* A field that does not apply is empty. New columns go at the end. */
static void csv_row(const Options *options, const Job *job, const Measurement *row) {
    const Setup *const setup = &row->setup;
    csv_text(setup->backend->name);
    if (setup->backend->has_region)
        printf(",%zu,%zu,", setup->basic_block_size, setup->memory_size);
    else
        fputs(",,,", stdout);
    if (job->replay)
        fputs(",,,", stdout);
    else
        printf("%" PRIu32 ",%" PRIu32 ",%" PRIu64 ",", job->n, job->m, row->stats.tally.result);
    printf("%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",", row->stats.tally.cycles,
           row->stats.tally.refused, row->stats.peak_requested_bytes);
    if (setup->backend->block_size)
        printf("%" PRIu64, row->stats.peak_block_bytes);
    const bool is_timed = row->seconds[WITH_FILLING] != 0;
    printf(is_timed ? ",%.9f,%.2f," : ",,,", row->seconds[WITH_FILLING],
           measurement_ns(row, WITH_FILLING));
    printf("%" PRIu64 ",%s,%s,%s,%zu,%" PRIu64 ",", job->seed, merge_names[setup->merge],
           setup->merge != BUDDY_MERGE_DEFAULT ? fit_names[setup->fit] : "",
           touch_names[options->touch], options->repeat, row->stats.live_at_end);
    csv_text(job->replay ? job->trace_path : "");
    printf(is_timed ? ",%.2f\n" : ",\n", measurement_ns(row, WITHOUT_FILLING));
}

void report_heading(Format format, const Options *options, const Job *job,
                    const Measurement *measurements) {
    if (format == FORMAT_TABLE)
        table_heading(options, job, measurements);
    else if (format == FORMAT_SWEEP)
        sweep_heading(options, job, measurements);
    else if (format == FORMAT_CSV)
        puts("allocator,basic_block_size,memory_size,n,m,result,cycles,refused,"
             "peak_requested_bytes,peak_block_bytes,seconds,ns_per_cycle,"
             "seed,merge,fit,touch,repeat,live_at_end,trace,alloc_ns_per_cycle");
}

void report_job(Format format, const Options *options, const Job *job,
                const Measurement *measurements) {
    if (format == FORMAT_TABLE)
        table_rows(options, job, measurements);
    else if (format == FORMAT_SWEEP)
        sweep_row(options, job, measurements);
    else if (format == FORMAT_SENTENCES)
        sentences(options, job, measurements);
    else
        for (size_t i = 0; i < options->backend_count; i++)
            csv_row(options, job, &measurements[i]);
}
