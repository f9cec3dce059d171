#include "cli/views/layout.h"

#include "workload/array.h"

enum { INDENT = 6, WIDTH = 80, ROW_WIDTH = WIDTH - INDENT - 9, MOST_ROWS = 3, LONGEST_NAME = 12 };

Box *layout_box_at(const Layout *layout, uint64_t offset) {
    size_t low = 0;
    for (size_t high = layout->count; high - low > 1;) {
        const size_t middle = low + (high - low) / 2;
        *(layout->boxes[middle].block.offset <= offset ? &low : &high) = middle;
    }
    return &layout->boxes[low];
}

bool layout_take(Layout *layout, const AllocatorUnderTest *allocator, const Layout *before) {
    BuddyBlock block;
    layout->count = 0;
    for (uint64_t at = 0; allocator_block_at(allocator, at, &block); at += block.size) {
        Box *const boxes =
            array_with_room(layout->boxes, &layout->capacity, layout->count + 1, sizeof *boxes);
        if (!boxes)
            return false;
        const Box *const old = before->count != 0 ? layout_box_at(before, at) : NULL;
        const bool stays = old && old->block.offset == at && block.state == BUDDY_BLOCK_LIVE;
        layout->boxes = boxes;
        boxes[layout->count++] = (Box){block, stays ? old->name : (Text){""}};
    }
    return true;
}

/* ---- Boxes ----
 *
 *     0       128     256       512         1K
 *     +-------+-------+---------+-----------+
 *     | a     | free  | free    | free      |
 *     | 128 B | 128 B | 256 B   | 512 B     |
 *     +-------+-------+---------+-----------+
 *
 * To scale, a block beside one a thousand times its size could not be seen. So a box only grows a
 * little with each doubling. */

static const char *label_of(const Box *box) {
    return box->block.state == BUDDY_BLOCK_LIVE   ? box->name.text
           : box->block.state == BUDDY_BLOCK_FREE ? "free"
                                                  : "parked";
}

/* From its left edge up to its right one. */
static int width_of(const Box *box, uint64_t smallest) {
    const size_t label = strlen(label_of(box));
    const size_t texts[] = {label < LONGEST_NAME ? label : LONGEST_NAME,
                            strlen(size_readable(box->block.size).text),
                            strlen(size_argument(box->block.offset).text)};
    size_t width = 0;
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
        width = texts[i] > width ? texts[i] : width;
    size_t scaled = 5;
    for (uint64_t size = box->block.size; size / 2 >= smallest && scaled < 11; size /= 2)
        scaled += 2;
    return (int)(width > scaled ? width : scaled) + 3;
}

typedef struct {
    FILE *out;
    const Layout *layout;
    uint64_t smallest;
    Ink ink;
} Pen;

static void draw_edge(const Pen *pen, const Box *first, const Box *end) {
    fprintf(pen->out, "%*s", INDENT, "");
    for (const Box *box = first; box < end; box++)
        fprintf(pen->out, "%.*s", width_of(box, pen->smallest), "+-------------------------------");
    fputs("+\n", pen->out);
}

typedef enum { LABELS, SIZES } Line;

static void draw_inside(const Pen *pen, const Box *first, const Box *end, Line line) {
    static const char *const colours[] = {[BUDDY_BLOCK_LIVE] = "\033[1;34m",
                                          [BUDDY_BLOCK_FREE] = "\033[2m",
                                          [BUDDY_BLOCK_PARKED] = "\033[33m",
                                          [BUDDY_BLOCK_RESERVED] = ""};
    const bool is_coloured = pen->ink == COLOURED;
    fprintf(pen->out, "%*s", INDENT, line == LABELS && first > pen->layout->boxes ? "... " : "");
    for (const Box *box = first; box < end; box++) {
        const Text size = size_readable(box->block.size);
        fprintf(pen->out, "| %s%-*.*s%s", is_coloured ? colours[box->block.state] : "",
                width_of(box, pen->smallest) - 2, LONGEST_NAME,
                line == LABELS ? label_of(box) : size.text, is_coloured ? "\033[0m" : "");
    }
    fputs(line == LABELS && end < pen->layout->boxes + pen->layout->count ? "| ...\n" : "|\n",
          pen->out);
}

static void draw_row(const Pen *pen, const Box *first, const Box *end) {
    fprintf(pen->out, "%*s", INDENT, "");
    for (const Box *box = first; box < end; box++)
        fprintf(pen->out, "%-*s", width_of(box, pen->smallest),
                size_argument(box->block.offset).text);
    fprintf(pen->out, "%s\n", size_argument(end[-1].block.offset + end[-1].block.size).text);
    draw_edge(pen, first, end);
    draw_inside(pen, first, end, LABELS);
    draw_inside(pen, first, end, SIZES);
    draw_edge(pen, first, end);
}

static bool fits_a_row(const Pen *pen, const Box *first, const Box *end) {
    int width = 0;
    for (; first < end && width <= ROW_WIDTH; first++)
        width += width_of(first, pen->smallest);
    return width <= ROW_WIDTH;
}

void layout_draw(FILE *out, const Layout *layout, uint64_t from, uint64_t to, Ink ink) {
    const Box *const limit = layout->boxes + layout->count;
    Pen pen = {out, layout, UINT64_MAX, ink};
    for (const Box *box = layout->boxes; box < limit; box++)
        pen.smallest = box->block.size < pen.smallest ? box->block.size : pen.smallest;
    const Box *first = layout_box_at(layout, from);
    const Box *end = layout_box_at(layout, to - 1) + 1;
    for (ptrdiff_t count = 0; count != end - first;) {
        count = end - first;
        first -= first > layout->boxes && fits_a_row(&pen, first - 1, end);
        end += end < limit && fits_a_row(&pen, first, end + 1);
    }
    for (int row = 0; row < MOST_ROWS && first < end; row++) {
        const Box *row_end = first + 1;
        while (row_end < end && fits_a_row(&pen, first, row_end + 1))
            row_end++;
        draw_row(&pen, first, row_end);
        first = row_end;
    }
}

/* ---- Lists ---- */

/* The smallest size above `size` that a block in this state has, or 0. */
static uint64_t next_size(const Layout *layout, BuddyBlockState state, uint64_t size) {
    uint64_t next = 0;
    for (const Box *box = layout->boxes; box < layout->boxes + layout->count; box++)
        if (box->block.state == state && box->block.size > size &&
            (next == 0 || box->block.size < next))
            next = box->block.size;
    return next;
}

/* "128 B at 0, 256". */
static void describe_list(char *text, size_t room, const Layout *layout, BuddyBlockState state,
                          uint64_t size) {
    enum { MOST_NAMED = 3 };
    size_t count = 0;
    snprintf(text, room, "%s at", size_readable(size).text);
    for (const Box *box = layout->boxes; box < layout->boxes + layout->count; box++)
        if (box->block.state == state && box->block.size == size && count++ < MOST_NAMED)
            snprintf(text + strlen(text), room - strlen(text), "%s %s", count > 1 ? "," : "",
                     size_argument(box->block.offset).text);
    if (count > MOST_NAMED)
        snprintf(text + strlen(text), room - strlen(text), " and %zu more", count - MOST_NAMED);
}

void layout_list(FILE *out, const Layout *layout, BuddyBlockState state, const char *title) {
    enum { TITLE_WIDTH = 12 };
    size_t column = 0;
    for (uint64_t size = 0; (size = next_size(layout, state, size)) != 0;) {
        char text[256];
        describe_list(text, sizeof text, layout, state, size);
        if (column != 0 && column + strlen(text) + 3 <= WIDTH) {
            column += (size_t)fprintf(out, "; %s", text);
            continue;
        }
        fputs(column != 0 ? ";\n" : "", out);
        column = (size_t)fprintf(out, "%*s%-*s%s", INDENT, "", TITLE_WIDTH,
                                 column == 0 ? title : "", text);
    }
    fputs(column != 0 ? "\n" : "", out);
}
