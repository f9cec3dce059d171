/* The use of memory over a run, in a fixed space however long the run is. */
#ifndef CLI_VIEWS_TIMELINE_H
#define CLI_VIEWS_TIMELINE_H

#include "cli/run_stats.h"

enum { TIMELINE_MOMENTS = 416 };

/* A moment is one operation, or in a long run an equal share of them. */
typedef struct {
    uint64_t operations;
    size_t moment_count;
    uint64_t requested_bytes[TIMELINE_MOMENTS], block_bytes[TIMELINE_MOMENTS]; /* the highest */
    bool has_refusal[TIMELINE_MOMENTS];
} Timeline;

/* For a timeline that is all zeros. */
static inline void timeline_start(Timeline *timeline, uint64_t operations) {
    timeline->operations = operations;
    timeline->moment_count = operations < TIMELINE_MOMENTS ? (size_t)operations : TIMELINE_MOMENTS;
}

/* The moment of the operation with this number, from 1. */
static inline size_t timeline_moment(const Timeline *timeline, uint64_t number) {
    return (size_t)((number - 1) * timeline->moment_count / timeline->operations);
}

static inline void timeline_add(Timeline *timeline, const Operation *operation) {
    if (operation->number > timeline->operations) /* a malloc may refuse in one run alone */
        return;
    const size_t moment = timeline_moment(timeline, operation->number);
    if (operation->requested_bytes > timeline->requested_bytes[moment])
        timeline->requested_bytes[moment] = operation->requested_bytes;
    if (operation->block_bytes > timeline->block_bytes[moment])
        timeline->block_bytes[moment] = operation->block_bytes;
    timeline->has_refusal[moment] |= operation->refused;
}

#endif
