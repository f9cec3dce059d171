/* The frame of a graph: its two scales, their ticks and their names. */
#ifndef CLI_VIEWS_AXES_H
#define CLI_VIEWS_AXES_H

#include "text/size.h"

#include <stdbool.h>
#include <stdio.h>

typedef struct {
    const char *name;
    double from, to;  /* on the page */
    double low, high; /* in the data */
    double step;      /* between ticks; 0 on a logarithmic axis, which has one at each decade */
    Text (*label)(uint64_t value);
} Axis;

typedef struct {
    Axis x, y;
} Axes;

/* Each widens the axis to round values that hold the data. A linear one starts at 0, and has ticks
 * at a power of `base`, or at a few times that. */
void axis_fit_logarithmic(Axis *axis, double low, double high);
void axis_fit_linear(Axis *axis, double high, unsigned base);

/* Where a value lies on the page. */
double axis_place(const Axis *axis, double value);

void axes_draw(FILE *out, const Axes *axes);

/* A label: "500", "20 k" or "3 M". */
Text axis_count(uint64_t value);

#endif
