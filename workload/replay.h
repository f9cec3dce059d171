/* Runs a trace on any allocator, filling and checking blocks as the Ackermann workload does. */
#ifndef WORKLOAD_REPLAY_H
#define WORKLOAD_REPLAY_H

#include "workload/trace.h"
#include "workload/workload.h"

typedef struct {
    unsigned char *block; /* NULL if idle, or refused */
    size_t size;
    unsigned char fill;
} Slot;

typedef struct {
    Trace trace;
    Slot *slots;         /* trace.slot_count of them, all idle between runs */
    const Step *current; /* for whoever watches the heap */
    /* If not NULL, makes the heap as new where a device restarted. No block is live then. */
    void (*renew)(const void *context);
    const void *renew_context;
} Replay;

/* Each request is a cycle. A refused realloc keeps its block; a refused name holds NULL. */
Tally replay_run(Replay *replay, const Workload *workload);

/* Checks and frees the blocks that a run left live, and returns their number. */
uint64_t replay_finish(Replay *replay, const Workload *workload, Tally *tally);

#endif
