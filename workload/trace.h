/* A whole trace in memory, checked and ready to replay. docs/sizing.md gives the formats. */
#ifndef WORKLOAD_TRACE_H
#define WORKLOAD_TRACE_H

#include "text/command.h"

#include <stdint.h>

#define TRACE_MAX_STEPS 1000000000U

typedef struct {
    size_t size;
    size_t name;   /* where in `names` it is spelled */
    uint32_t slot; /* stands for the block while it lives, and is then used again */
    uint8_t verb;
    uint8_t alignment_shift;
} Step;

typedef struct {
    Step *steps;
    size_t step_count;
    char *names;
    uint32_t slot_count;
    uint64_t requests;
    size_t largest_alignment;
    uint64_t cut_line; /* the number of a recording's last line if it was dropped, or else 0 */
} Trace;

typedef struct {
    uint64_t line;
    bool is_bad_input; /* as against a failure to read, or to get memory */
    char cause[160];
} TraceError;

/* Reads `file` to its end, or until `stop`, if not NULL, says so. A failure leaves nothing to
 * release. */
bool trace_load(Trace *trace, int file, bool (*stop)(void), TraceError *error);
void trace_release(Trace *trace);

#endif
