#include "cli/views/axes.h"

#include "cli/views/svg.h"

#include <inttypes.h>
#include <math.h>

enum { MOST_TICKS = 8 };

void axis_fit_logarithmic(Axis *axis, double low, double high) {
    for (axis->low = 1; axis->low * 10 <= low;)
        axis->low *= 10;
    for (axis->high = axis->low * 10; axis->high < high;)
        axis->high *= 10;
}

void axis_fit_linear(Axis *axis, double high, unsigned base) {
    for (axis->step = 1; axis->step * base * MOST_TICKS < high;)
        axis->step *= base;
    const double power = axis->step;
    while (axis->step * MOST_TICKS < high)
        axis->step = axis->step == 2 * power && base == 10 ? 5 * power : 2 * axis->step;
    axis->low = 0;
    axis->high = fmax(1, ceil(high / axis->step)) * axis->step;
}

double axis_place(const Axis *axis, double value) {
    const double share =
        axis->step != 0 ? value / axis->high
                        : log(fmax(value, axis->low) / axis->low) / log(axis->high / axis->low);
    return axis->from + share * (axis->to - axis->from);
}

/* The value at a tick, counted from 0, or a negative one past the last. */
static double tick_at(const Axis *axis, int tick) {
    const double value = axis->step != 0 ? tick * axis->step : round(axis->low * pow(10, tick));
    return value <= axis->high ? value : -1;
}

void axes_draw(FILE *out, const Axes *axes) {
    const Axis *const x = &axes->x;
    const Axis *const y = &axes->y;
    for (int tick = 0; tick_at(x, tick) >= 0; tick++) {
        const double place = axis_place(x, tick_at(x, tick));
        svg_rectangle(out, place - 0.5, y->to, 1, y->from - y->to, "#ddd", "");
        svg_label(out, place, y->from + 18, "text-anchor='middle'",
                  x->label((uint64_t)tick_at(x, tick)).text);
    }
    for (int tick = 0; tick_at(y, tick) >= 0; tick++) {
        const double place = axis_place(y, tick_at(y, tick));
        svg_rectangle(out, x->from, place - 0.5, x->to - x->from, 1, "#ddd", "");
        svg_label(out, x->from - 8, place + 4, "text-anchor='end'",
                  y->label((uint64_t)tick_at(y, tick)).text);
    }
    svg_rectangle(out, x->from, y->to, x->to - x->from, y->from - y->to, "none", " stroke='#777'");
    svg_label(out, (x->from + x->to) / 2, y->from + 40, "text-anchor='middle'", x->name);
    svg_label(out, -(y->from + y->to) / 2, x->from - 66,
              "text-anchor='middle' transform='rotate(-90)'", y->name);
}

Text axis_count(uint64_t value) {
    static const char *const units[] = {"", " k", " M", " G"};
    size_t unit = 0;
    for (; unit < 3 && value != 0 && value % 1000 == 0; unit++)
        value /= 1000;
    Text result;
    snprintf(result.text, sizeof result.text, "%" PRIu64 "%s", value, units[unit]);
    return result;
}
