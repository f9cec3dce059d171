#include "cli/views/conclusion.h"

#include "text/wrap.h"

#include <inttypes.h>

enum { BAR_WIDTH = 40 };
static const double TIE = 1.05;     /* two runs of one allocator differ by about this much */
static const double NOTABLE = 1.25; /* mean requests that differ by more show in the times */

/* The first few random requests can be far from the average, and a short job makes no others. */
FillingNote conclusion_filling_note(const Options *options, const Series *series) {
    const Point *least = NULL;
    const Point *most = NULL;
    for (size_t i = 0; i < series->count; i++) {
        const Point *const point = &series->points[i];
        if (point_has_refusals(options, point))
            continue;
        least = !least || point->filled_bytes < least->filled_bytes ? point : least;
        most = !most || point->filled_bytes > most->filled_bytes ? point : most;
    }
    if (!least || !most || most->filled_bytes <= NOTABLE * least->filled_bytes)
        return (FillingNote){0};
    FillingNote found = {"With filling, larger blocks make a cycle slower, whatever the allocator.",
                         ""};
    snprintf(found.evidence, sizeof found.evidence,
             "The mean request is %s in A(%" PRIu32 ", %" PRIu32 "), but %s in A(%" PRIu32
             ", %" PRIu32 ").",
             size_readable((uint64_t)most->filled_bytes).text, most->n, most->m,
             size_readable((uint64_t)least->filled_bytes).text, least->n, least->m);
    return found;
}

static void print_bars(const Options *options, const double *times, Filling filling) {
    double slowest = 0;
    int width = 0;
    for (size_t i = 0; i < options->backend_count; i++) {
        const int length = (int)strlen(options->backends[i]->name);
        slowest = times[i] > slowest ? times[i] : slowest;
        width = length > width ? length : width;
    }
    for (size_t i = 0; i < options->backend_count; i++) {
        printf("%-16s %-*s %6s ", i == 0 ? filling_names[filling] : "", width,
               options->backends[i]->name, three_figures(times[i], "").text);
        for (int drawn = 0; drawn < times[i] / slowest * BAR_WIDTH; drawn++)
            putchar('#');
        putchar('\n');
    }
}

static void print_sentence(const Options *options, const double *times, Filling filling) {
    size_t fastest = 0;
    for (size_t i = 0; i < options->backend_count; i++)
        fastest = times[i] < times[fastest] ? i : fastest;
    size_t tied = 0;
    for (size_t i = 0; i < options->backend_count; i++)
        tied += times[i] < TIE * times[fastest];
    char text[2048] = "";
    FILE *const out = fmemopen(text, sizeof text - 1, "w");
    if (!out)
        return;
    fprintf(out, "W%s, %s was %s", filling_names[filling] + 1, options->backends[fastest]->name,
            tied > 1 ? "ahead by under 5%, which is a tie" : "the fastest");
    for (size_t i = 0, told = 0; i < options->backend_count; i++)
        if (i != fastest)
            fprintf(out, told++ == 0 ? ": %s took %s times as long" : ", and %s %s",
                    options->backends[i]->name, three_figures(times[i] / times[fastest], "").text);
    fputc('.', out);
    fclose(out);
    wrap_after(stdout, "", text);
}

void conclusion_print(Format format, const Options *options, const Series *series) {
    const Point *longest = NULL;
    bool any_refusals = false;
    for (size_t i = 0; i < series->count; i++) {
        const Point *const point = &series->points[i];
        if (point_has_refusals(options, point))
            any_refusals = true;
        else if (!longest || point->cycles > longest->cycles)
            longest = point;
    }
    if (any_refusals)
        printf("\n%sA run with refusals did less work, so its time compares with no other.\n",
               format == FORMAT_SWEEP ? "* " : "");
    const FillingNote filling_note = conclusion_filling_note(options, series);
    if (filling_note.cause)
        printf("\n%s\n%s\n", filling_note.cause, filling_note.evidence);
    if (!longest || options->backend_count == 1)
        return;
    fputs("\nNanoseconds per cycle", stdout);
    if (series->count > 1)
        printf(" in A(%" PRIu32 ", %" PRIu32 "), the longest run%s", longest->n, longest->m,
               any_refusals ? " without refusals" : "");
    puts(":");
    for (Filling filling = first_filling(options); filling < FILLINGS; filling++)
        print_bars(options, longest->ns_per_cycle[filling], filling);
    for (Filling filling = first_filling(options); filling < FILLINGS; filling++)
        print_sentence(options, longest->ns_per_cycle[filling], filling);
}
