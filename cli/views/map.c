#include "cli/views/map.h"

#include "cli/views/picture.h"
#include "cli/views/svg.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum {
    HEIGHT = 712,
    LEFT = 96,
    LEGEND_TOP = 100,
    MAP_TOP = 146,
    ROW_HEIGHT = 30,
    ROW_PITCH = 36,
    NEED_TOP = MAP_TOP + PICTURE_ROWS * ROW_PITCH + 4,
    CHART_TOP = 512,
    CHART_HEIGHT = 156,
    CHART_BOTTOM = CHART_TOP + CHART_HEIGHT,
    LETTER_WIDTH = 7, /* generous, for the font of the labels */
};

/* From Okabe and Ito's palette for colour-blind readers. They also differ in lightness. */
static const char *const colours[USE_COUNT] = {"#0072B2", "#E69F00", "#B5DDF4", "#F2F2F2"};
static const char *const use_names[USE_COUNT] = {"requested", "rounding waste", "parked", "free"};

static void draw_verdict(FILE *out, const Picture *picture) {
    const Operation *const operation = &picture->operation;
    const uint64_t free_bytes = picture->bytes[USE_FREE] + picture->bytes[USE_PARKED];
    const Refusal *const refusal = &picture->measurement->stats.refusal;
    svg_open_text(out, SVG_MARGIN, 30, "font-size='17' font-weight='bold'");
    if (!operation->refused) {
        fprintf(out, "Peak use: %s in %s, and no request was refused</text>\n",
                size_readable(operation->block_bytes).text,
                counted(picture->live_blocks, "block").text);
    } else {
        fprintf(out, "Refused: %s", size_readable(operation->size).text);
        if (operation->name) {
            fputs(" for ", out);
            svg_text(out, operation->name, 24);
        }
        fprintf(out, ", because %s</text>\n", refusal_cause(refusal));
    }
    svg_open_text(out, SVG_MARGIN, 54, "font-size='14'");
    if (operation->refused)
        fprintf(out, "%s</text>\n", refusal_figures(refusal));
    else
        fprintf(out, "%s is free.</text>\n", size_readable(free_bytes).text);
}

static void draw_heading(FILE *out, const Picture *picture) {
    draw_verdict(out, picture);
    svg_open_text(out, SVG_MARGIN, 76, "fill='#555'");
    svg_text(out, picture->title, 36);
    fputs(" on ", out);
    svg_text(out, picture->measurement->setup.backend->name, 24);
    fputs(": ", out);
    setup_describe(out, &picture->measurement->setup);
    fputs("</text>\n", out);
    for (Use use = 0; use < USE_COUNT; use++) {
        const double x = LEFT + (double)use * PICTURE_COLUMNS / USE_COUNT;
        svg_rectangle(out, x, LEGEND_TOP - 2, 14, 14, colours[use], " stroke='#777'");
        svg_open_text(out, x + 20, LEGEND_TOP + 10, "");
        fprintf(out, "%s %s</text>\n", use_names[use], size_readable(picture->bytes[use]).text);
    }
    svg_label(out, LEFT, MAP_TOP - 8, "font-weight='bold'", "The region by address");
}

/* The height of a cell's column up to and including `use`, in whole pixels. */
static int stacked_height(const float *cell, Use use) {
    float share = 0;
    for (Use below = 0; below <= use; below++)
        share += cell[below];
    const int height = (int)(share * ROW_HEIGHT + 0.5F);
    return height == 0 && share > 1e-6F ? 1 : height; /* a speck that pins a block must show */
}

/* Each use is one stepped shape, drawn over the taller ones. */
static void draw_row(FILE *out, const Picture *picture, size_t row) {
    const int top = MAP_TOP + (int)row * ROW_PITCH;
    svg_label(out, LEFT - 8, top + 19, "text-anchor='end'",
              size_readable(picture->measurement->setup.memory_size / PICTURE_ROWS * row).text);
    svg_rectangle(out, LEFT, top, PICTURE_COLUMNS, ROW_HEIGHT, colours[USE_FREE], "");
    for (Use use = USE_FREE; use-- > 0;) {
        fprintf(out, "<path fill='%s' d='M%d %d", colours[use], LEFT, top + ROW_HEIGHT);
        int last = 0;
        for (size_t column = 0; column < PICTURE_COLUMNS; column++) {
            const int height = stacked_height(picture->cells[row * PICTURE_COLUMNS + column], use);
            if (height != last)
                fprintf(out, "H%zuV%d", LEFT + column, top + ROW_HEIGHT - height);
            last = height;
        }
        fprintf(out, "H%dV%dz'/>\n", LEFT + PICTURE_COLUMNS, top + ROW_HEIGHT);
    }
}

static double cells_in(const Picture *picture, uint64_t bytes) {
    return (double)bytes / (double)picture->measurement->setup.memory_size * PICTURE_CELLS;
}

static void draw_block_label(FILE *out, const Outline *outline, double x, double top,
                             double width) {
    const Text size = size_readable(outline->block.size);
    const size_t room = (size_t)(width / LETTER_WIDTH);
    const size_t name_length = outline->name ? strlen(outline->name) : 0;
    const bool has_size = room > strlen(size.text) + (name_length ? name_length + 2 : 0);
    if (!has_size && (name_length == 0 || name_length >= room))
        return;
    const size_t letters = name_length + (has_size ? strlen(size.text) + (name_length ? 2 : 0) : 0);
    if (outline->block.state == BUDDY_BLOCK_LIVE) /* a backing, to be legible on any colour */
        svg_rectangle(out, x + 2, top + 7, (double)letters * LETTER_WIDTH + 2, 16, "#fff",
                      " opacity='.85' rx='2'");
    svg_open_text(out, x + 4, top + 19, "font-size='11' font-family='monospace'");
    svg_text(out, outline->name ? outline->name : "", room);
    fprintf(out, "%s%s</text>\n", name_length && has_size ? ", " : "", has_size ? size.text : "");
}

/* A block may run over several rows; its label goes on the first. */
static void draw_outline(FILE *out, const Picture *picture, const Outline *outline,
                         const char *stroke) {
    const double from = cells_in(picture, outline->block.offset);
    const double to = cells_in(picture, outline->block.offset + outline->block.size);
    for (size_t row = (size_t)from / PICTURE_COLUMNS; row < PICTURE_ROWS; row++) {
        const double row_start = (double)(row * PICTURE_COLUMNS);
        const double left = from > row_start ? from - row_start : 0;
        const double right = to - row_start < PICTURE_COLUMNS ? to - row_start : PICTURE_COLUMNS;
        const double top = (double)(MAP_TOP + row * ROW_PITCH);
        if (right <= left)
            return;
        svg_rectangle(out, LEFT + left, top, right - left, ROW_HEIGHT, "none", stroke);
        if (from >= row_start)
            draw_block_label(out, outline, LEFT + left, top, right - left);
    }
}

/* Sets the block that was needed beside the largest that was free, on one scale. */
static void draw_need(FILE *out, const Picture *picture) {
    static const char bold[] = " stroke='#000' stroke-width='2.5'";
    const Refusal *const refusal = &picture->measurement->stats.refusal;
    const uint64_t needed = refusal->needed;
    const double map_width = cells_in(picture, needed);
    const double width = map_width > 520 ? 520 : map_width < 104 ? 104 : map_width;
    const double free_width = width * (double)refusal->largest_free.size / (double)needed;
    if (refusal->largest_free.size != 0)
        draw_outline(out, picture, &(Outline){refusal->largest_free, NULL}, bold);
    svg_rectangle(out, LEFT, NEED_TOP, width, 14, "#fff",
                  " stroke='#000' stroke-width='1.5' stroke-dasharray='5 3'");
    svg_rectangle(out, LEFT, NEED_TOP + 22, free_width, 14, colours[USE_FREE], bold);
    svg_open_text(out, LEFT + width + 10, NEED_TOP + 12, "");
    fprintf(out, "the block needed: %s</text>\n", size_readable(needed).text);
    svg_open_text(out, LEFT + width + 10, NEED_TOP + 34, "");
    fprintf(out, "the largest free, outlined above: %s</text>\n",
            size_readable(refusal->largest_free.size).text);
}

static void draw_series(FILE *out, const Picture *picture, const uint64_t *bytes, Use use) {
    fprintf(out, "<path fill='%s' d='M%d %d", colours[use], LEFT, CHART_BOTTOM);
    for (size_t i = 0; i < picture->timeline.moment_count; i++)
        fprintf(out, "V%.1fH%.1f",
                CHART_BOTTOM - cells_in(picture, bytes[i]) / PICTURE_CELLS * CHART_HEIGHT,
                LEFT +
                    (double)((i + 1) * PICTURE_COLUMNS) / (double)picture->timeline.moment_count);
    fprintf(out, "V%dz'/>\n", CHART_BOTTOM);
}

static void draw_chart(FILE *out, const Picture *picture) {
    const uint64_t operations = picture->measurement->stats.operations;
    svg_label(out, LEFT, CHART_TOP - 8, "font-weight='bold'", "Use over time");
    svg_rectangle(out, LEFT, CHART_TOP, PICTURE_COLUMNS, CHART_HEIGHT, colours[USE_FREE],
                  " stroke='#777'");
    draw_series(out, picture, picture->timeline.block_bytes, USE_WASTE);
    draw_series(out, picture, picture->timeline.requested_bytes, USE_REQUESTED);
    for (unsigned halves = 0; halves <= 2; halves++)
        svg_label(out, LEFT - 8, CHART_BOTTOM + 4 - halves * CHART_HEIGHT / 2.0,
                  "text-anchor='end'",
                  size_readable(picture->measurement->setup.memory_size / 2 * halves).text);
    svg_label(out, LEFT, CHART_BOTTOM + 18, "", "start");
    svg_open_text(out, LEFT + PICTURE_COLUMNS, CHART_BOTTOM + 18, "text-anchor='end'");
    fprintf(out, "%s</text>\n", counted(operations, "operation").text);
    if (operations == 0)
        return;
    const double x =
        LEFT + ((double)picture->operation.number - 0.5) / (double)operations * PICTURE_COLUMNS;
    svg_rectangle(out, x - 1, CHART_TOP, 2, CHART_HEIGHT, "#000", "");
    svg_open_text(out, LEFT + PICTURE_COLUMNS, CHART_TOP - 8, "text-anchor='end'");
    fprintf(out, "the line marks operation %" PRIu64 ", shown above</text>\n",
            picture->operation.number);
}

static void draw(FILE *out, const void *data) {
    const Picture *const picture = data;
    draw_heading(out, picture);
    for (size_t row = 0; row < PICTURE_ROWS; row++)
        draw_row(out, picture, row);
    for (size_t i = 0; i < picture->outline_count; i++)
        draw_outline(out, picture, &picture->outlines[i], " stroke='#444' stroke-width='.6'");
    if (picture->operation.refused)
        draw_need(out, picture);
    draw_chart(out, picture);
}

Outcome map_save(const char *path, const Job *job, const Measurement *measurement) {
    Picture *const picture = calloc(1, sizeof *picture);
    if (!picture)
        return fail(OUTCOME_FAILED, "--map: out of memory");
    Outcome outcome = picture_take(picture, job, measurement);
    if (outcome == OUTCOME_OK)
        outcome = svg_save(path, &(Drawing){"The heap of ", picture->title, HEIGHT, draw, picture});
    free(picture);
    return outcome;
}
