#include "cli/views/plot.h"

#include "cli/views/axes.h"
#include "cli/views/conclusion.h"
#include "cli/views/svg.h"
#include "cli/views/timeline.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum { LEFT = 96, RIGHT = 930, TOP = 76, BOTTOM = 396, LEGEND_TOP = 464, LEGEND_PITCH = 20 };

/* ---- Lines, marks and the legend ---- */

/* Okabe and Ito's colours, for colour-blind readers. The dashes tell lines apart in grey print. */
static const char *const colours[] = {"#0072B2", "#D55E00", "#000000", "#009E73",
                                      "#CC79A7", "#E69F00", "#56B4E9"};
static const char *const dashes[] = {"none", "7 3", "2 3"};

static const char *colour_of(size_t line) {
    return colours[line % (sizeof colours / sizeof *colours)];
}

/* The caller goes on with the path's steps, and closes it. */
static void open_line(FILE *out, size_t line) {
    fprintf(out, "<path fill='none' stroke='%s' stroke-width='1.8' stroke-dasharray='%s' d='",
            colour_of(line), dashes[line % (sizeof dashes / sizeof *dashes)]);
}

static void draw_dot(FILE *out, double x, double y, size_t line) {
    fprintf(out, "<circle cx='%.1f' cy='%.1f' r='3' fill='%s'/>\n", x, y, colour_of(line));
}

static void draw_cross(FILE *out, double x, double y, const char *colour) {
    fprintf(out, "<path class='refusal' stroke='%s' stroke-width='2' d='M%.1f %.1f%s'/>\n", colour,
            x, y, "m-5-5l10 10m0-10l-10 10");
}

static double legend_y(size_t row) {
    return LEGEND_TOP + (double)row * LEGEND_PITCH;
}

/* The caller goes on with the text, and closes it. */
static void open_legend(FILE *out, size_t line) {
    open_line(out, line);
    fprintf(out, "M%d %.0fh36'/>\n", LEFT, legend_y(line));
    svg_open_text(out, LEFT + 46, legend_y(line) + 4, "");
}

static void explain_crosses(FILE *out, size_t row, const char *text) {
    draw_cross(out, LEFT + 18, legend_y(row), "#000");
    svg_label(out, LEFT + 46, legend_y(row) + 4, "", text);
}

static void name_allocator(FILE *out, const Setup *setup) {
    svg_text(out, setup->backend->name, 48);
    fputs(": ", out);
    setup_describe(out, setup);
    fputs("</text>\n", out);
}

/* ---- A sweep ---- */

typedef struct {
    const Options *options;
    const Series *series;
} Sweep;

static int by_cycles(const void *one, const void *other) {
    const uint64_t first = ((const Point *)one)->cycles;
    const uint64_t second = ((const Point *)other)->cycles;
    return (first > second) - (first < second);
}

static void draw_times(FILE *out, const Series *series, const Axes *axes, Filling filling,
                       size_t line) {
    const Point *const end = series->points + series->count;
    open_line(out, line);
    for (const Point *point = series->points; point < end; point++)
        fprintf(out, "%c%.1f %.1f", point == series->points ? 'M' : 'L',
                axis_place(&axes->x, (double)point->cycles),
                axis_place(&axes->y, point->ns_per_cycle[filling][line]));
    fputs("'/>\n", out);
    for (const Point *point = series->points; point < end; point++) {
        const double x = axis_place(&axes->x, (double)point->cycles);
        const double y = axis_place(&axes->y, point->ns_per_cycle[filling][line]);
        if (point->has_refused[line])
            draw_cross(out, x, y, colour_of(line));
        else
            draw_dot(out, x, y, line);
    }
}

static void draw_panel(FILE *out, const Sweep *sweep, Filling filling, double left, double right) {
    const Series *const series = sweep->series;
    double fastest = HUGE_VAL;
    double slowest = 0;
    for (size_t i = 0; i < series->count; i++) {
        for (size_t line = 0; line < sweep->options->backend_count; line++) {
            fastest = fmin(fastest, series->points[i].ns_per_cycle[filling][line]);
            slowest = fmax(slowest, series->points[i].ns_per_cycle[filling][line]);
        }
    }
    const bool is_wide = slowest > 15 * fastest; /* so one slow run would flatten the rest */
    Axes axes = {{"allocate/free cycles (logarithmic)", left, right, .label = axis_count},
                 {is_wide ? "time per cycle (ns, logarithmic)" : "time per cycle (ns)", BOTTOM, TOP,
                  .label = axis_count}};
    axis_fit_logarithmic(&axes.x, (double)series->points[0].cycles,
                         (double)series->points[series->count - 1].cycles);
    if (is_wide)
        axis_fit_logarithmic(&axes.y, fastest, slowest);
    else
        axis_fit_linear(&axes.y, slowest * 1.03, 10);
    axes_draw(out, &axes);
    svg_label(out, left, TOP - 10, "font-weight='bold'", filling_names[filling]);
    for (size_t line = 0; line < sweep->options->backend_count; line++)
        draw_times(out, series, &axes, filling, line);
}

static void draw_sweep(FILE *out, const void *data) {
    const Sweep *const sweep = data;
    const Options *const options = sweep->options;
    svg_label(out, SVG_MARGIN, 30, "font-size='17' font-weight='bold'",
              "Time per cycle of Ackermann's function");
    const FillingNote filling_note = conclusion_filling_note(options, sweep->series);
    if (filling_note.cause) {
        svg_open_text(out, SVG_MARGIN, 48, "");
        fprintf(out, "%s %s</text>\n", filling_note.cause, filling_note.evidence);
    }
    const bool has_both = first_filling(options) == WITH_FILLING;
    if (has_both)
        draw_panel(out, sweep, WITH_FILLING, LEFT, RIGHT / 2.0);
    draw_panel(out, sweep, WITHOUT_FILLING, has_both ? RIGHT / 2.0 + LEFT : LEFT, RIGHT);
    bool any_refusals = false;
    for (size_t line = 0; line < options->backend_count; line++) {
        const Setup setup = options_setup(options, line);
        open_legend(out, line);
        name_allocator(out, &setup);
        for (size_t i = 0; i < sweep->series->count; i++)
            any_refusals |= sweep->series->points[i].has_refused[line];
    }
    if (any_refusals)
        explain_crosses(out, options->backend_count,
                        "a run with refusals: it did less work, so it compares with no other");
}

Outcome plot_sweep(const Options *options, const Series *series) {
    if (series->count == 0) {
        note("%s is not written, since nothing was timed", options->plot_path);
        return OUTCOME_OK;
    }
    qsort(series->points, series->count, sizeof *series->points, by_cycles);
    const int height = (int)legend_y(options->backend_count + 1);
    return svg_save(options->plot_path, &(Drawing){"Time per cycle", "", height, draw_sweep,
                                                   &(Sweep){options, series}});
}

/* ---- A trace ---- */

typedef struct {
    const char *title;
    const Measurement *measurement;
    Timeline timeline;
} Course;

/* Where a moment starts on the page. */
static double place_moment(const Timeline *timeline, const Axes *axes, double moment) {
    return axis_place(&axes->x,
                      moment * (double)timeline->operations / (double)timeline->moment_count);
}

static void draw_bytes(FILE *out, const Timeline *timeline, const Axes *axes, const uint64_t *bytes,
                       size_t line) {
    open_line(out, line);
    fprintf(out, "M%d %d", LEFT, BOTTOM);
    for (size_t i = 0; i < timeline->moment_count; i++)
        fprintf(out, "V%.1fH%.1f", axis_place(&axes->y, (double)bytes[i]),
                place_moment(timeline, axes, (double)i + 1));
    fputs("'/>\n", out);
}

static void draw_peak(FILE *out, const Course *course, const Axes *axes) {
    const RunStats *const stats = &course->measurement->stats;
    const size_t moment = timeline_moment(&course->timeline, stats->peak_operation);
    const double x = place_moment(&course->timeline, axes, (double)moment + 0.5);
    const double y = axis_place(&axes->y, (double)stats->peak_block_bytes);
    draw_dot(out, x, y, 2);
    svg_open_text(out, x, y - 9, x < SVG_WIDTH / 2.0 ? "" : "text-anchor='end'");
    fprintf(out, "peak: %s, at call %" PRIu64 "</text>\n",
            size_readable(stats->peak_block_bytes).text, stats->peak_operation);
}

static void draw_course(FILE *out, const void *data) {
    const Course *const course = data;
    const Timeline *const timeline = &course->timeline;
    const RunStats *const stats = &course->measurement->stats;
    svg_open_text(out, SVG_MARGIN, 30, "font-size='17' font-weight='bold'");
    fputs("Memory in use: ", out);
    svg_text(out, course->title, 64);
    fputs("</text>\n", out);
    svg_open_text(out, SVG_MARGIN, 54, "fill='#555'");
    name_allocator(out, &course->measurement->setup);

    Axes axes = {{"calls", LEFT, RIGHT, .label = axis_count},
                 {"bytes", BOTTOM, TOP, .label = size_readable}};
    axis_fit_linear(&axes.x, (double)timeline->operations, 10);
    axis_fit_linear(&axes.y, (double)stats->peak_block_bytes * 1.08, 2);
    axes_draw(out, &axes);
    size_t line = 0;
    draw_bytes(out, timeline, &axes, timeline->requested_bytes, line);
    open_legend(out, line++);
    fputs("bytes requested</text>\n", out);
    if (course->measurement->setup.backend->block_size) {
        draw_bytes(out, timeline, &axes, timeline->block_bytes, line);
        open_legend(out, line++);
        fputs("bytes in blocks</text>\n", out);
    }
    if (stats->peak_operation != 0)
        draw_peak(out, course, &axes);
    for (size_t i = 0; i < timeline->moment_count; i++)
        if (timeline->has_refusal[i])
            draw_cross(out, place_moment(timeline, &axes, (double)i + 0.5),
                       axis_place(&axes.y, (double)timeline->block_bytes[i]), "#000");
    if (stats->tally.refused != 0)
        explain_crosses(out, line, counted(stats->tally.refused, "refusal").text);
}

static void see(void *context, const AllocatorUnderTest *allocator, const Operation *operation) {
    (void)allocator;
    if (operation)
        timeline_add(context, operation);
}

Outcome plot_trace(const char *path, const Job *job, const Measurement *measurement) {
    Course course = {.title = job_title(job), .measurement = measurement};
    timeline_start(&course.timeline, measurement->stats.operations);
    const Outcome outcome =
        run_with_observer(job, measurement->setup, (Observer){see, &course.timeline});
    if (outcome != OUTCOME_OK)
        return outcome;
    return svg_save(
        path, &(Drawing){"Memory in use: ", course.title, (int)legend_y(3), draw_course, &course});
}
