#include "cli/series.h"

#include "workload/array.h"

Outcome series_add(Series *series, const Options *options, const Job *job,
                   const Measurement *measurements) {
    if (measurement_ns(measurements, WITH_FILLING) == 0)
        return OUTCOME_OK;
    Point *const points =
        array_with_room(series->points, &series->capacity, series->count + 1, sizeof *points);
    if (!points)
        return fail(OUTCOME_FAILED, "out of memory");
    series->points = points;
    Point *const point = &points[series->count++];
    *point = (Point){.n = job->n, .m = job->m, .cycles = measurements->stats.tally.cycles};
    if (options->touch == TOUCH_FULL)
        point->filled_bytes = measurements->stats.served_bytes / (double)point->cycles;
    for (size_t i = 0; i < options->backend_count; i++) {
        point->has_refused[i] = measurements[i].stats.tally.refused != 0;
        for (Filling filling = 0; filling < FILLINGS; filling++)
            point->ns_per_cycle[filling][i] = measurement_ns(&measurements[i], filling);
    }
    return OUTCOME_OK;
}

bool point_has_refusals(const Options *options, const Point *point) {
    for (size_t i = 0; i < options->backend_count; i++)
        if (point->has_refused[i])
            return true;
    return false;
}
