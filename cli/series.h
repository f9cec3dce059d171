/* The times of all the jobs so far, for what is said and drawn at the end. */
#ifndef CLI_SERIES_H
#define CLI_SERIES_H

#include "cli/measure.h"

typedef struct {
    uint32_t n, m;
    uint64_t cycles;
    double filled_bytes; /* per cycle, on the first allocator */
    bool has_refused[MAX_ALLOCATORS];
    double ns_per_cycle[FILLINGS][MAX_ALLOCATORS];
} Point;

/* Starts as all zeros. The caller frees `points`. */
typedef struct {
    Point *points; /* a job that was not timed has none */
    size_t count, capacity;
} Series;

Outcome series_add(Series *series, const Options *options, const Job *job,
                   const Measurement *measurements);

bool point_has_refusals(const Options *options, const Point *point);

#endif
