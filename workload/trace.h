/* A whole trace in memory, checked and ready to replay. docs/sizing.md gives the formats. */
#ifndef WORKLOAD_TRACE_H
#define WORKLOAD_TRACE_H

#include "text/command.h"

#include <stdint.h>

#define TRACE_MAX_STEPS 1000000000U
enum { TRACE_QUOTE_LIMIT = 72 }; /* characters of a line that a message shows */

typedef struct {
    size_t size;
    size_t name;   /* where in `names` it is spelled */
    uint32_t slot; /* stands for the block while it lives, and is then used again */
    uint8_t verb;
    uint8_t alignment_shift;
    bool follows_restart; /* of the device, so the heap must be as new; no block is live */
} Step;

/* What the user should know about a device's log. All zeros for any other file. */
typedef struct {
    uint64_t runs;
    uint64_t calls;
    uint64_t lines_passed_over;
    uint64_t refusals; /* requests that failed on the device */
    uint64_t first_refusal_line;
    uint64_t cut_lines; /* dropped from the ends of runs */
} LogSummary;

typedef struct {
    Step *steps;
    size_t step_count;
    char *names;
    uint32_t slot_count;
    uint64_t requests;
    size_t largest_alignment;
    uint64_t cut_line; /* the first line that was dropped because it was cut off, or else 0 */
    LogSummary log;
} Trace;

typedef struct {
    uint64_t line;
    bool is_bad_input; /* as against a failure to read, or to get memory */
    char cause[160];
    /* If no call was recognised, the start of the first line that is not blank. Otherwise empty. */
    char first_line[TRACE_QUOTE_LIMIT + 1];
} TraceError;

/* Reads `file` to its end, or until `stop`, if not NULL, says so. A failure leaves nothing to
 * release. `error->first_line` is set after a success too. */
bool trace_load(Trace *trace, int file, bool (*stop)(void), TraceError *error);
void trace_release(Trace *trace);

#endif
