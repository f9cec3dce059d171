/* What the heap picture shows. Its size is fixed, whether the heap has ten blocks or a million. */
#ifndef CLI_VIEWS_PICTURE_H
#define CLI_VIEWS_PICTURE_H

#include "cli/measure.h"
#include "cli/views/timeline.h"

enum {
    PICTURE_ROWS = 8,
    PICTURE_COLUMNS = 832,
    PICTURE_CELLS = PICTURE_ROWS * PICTURE_COLUMNS, /* each an equal share of the region */
    LEAST_OUTLINED = 4,                             /* cells that a block needs to be outlined */
};

typedef enum { USE_REQUESTED, USE_WASTE, USE_PARKED, USE_FREE, USE_COUNT } Use;

typedef struct {
    BuddyBlock block;
    const char *name; /* or NULL */
} Outline;

typedef struct {
    const Measurement *measurement;
    const char *title;
    Operation operation; /* the first refusal, or the one that reached the peak */
    uint64_t bytes[USE_COUNT];
    uint64_t live_blocks;
    float cells[PICTURE_CELLS][USE_COUNT]; /* the share of the cell that each use has */
    Outline outlines[PICTURE_CELLS / LEAST_OUTLINED + 1];
    size_t outline_count;
    Timeline timeline;
} Picture;

/* Runs the job to fill in `picture`, which starts as all zeros. */
Outcome picture_take(Picture *picture, const Job *job, const Measurement *measurement);

#endif
