/* Builds a trace call by call, and checks that each call makes sense after those before it. */
#ifndef WORKLOAD_BUILDER_H
#define WORKLOAD_BUILDER_H

#include "workload/names.h"
#include "workload/trace.h"

#include <stdio.h>

/* Starts as all zeros. */
typedef struct {
    Trace trace;
    TraceError error; /* the caller fills in the line */
    Names names;      /* a live name's value is its slot plus one */
    size_t step_capacity;
    uint32_t *idle_slots;
    size_t idle_count, idle_capacity;
    bool has_restarted; /* since the last call */
} Builder;

/* Records that the input is bad, with a cause as for printf. Its value is false. */
#define REJECT(builder, ...)                                                                       \
    ((builder)->error.is_bad_input = true,                                                         \
     snprintf((builder)->error.cause, sizeof(builder)->error.cause, __VA_ARGS__), false)

/* Records a failure that is not the input's fault, and returns false. */
bool builder_fail(Builder *builder, const char *cause);

/* Each returns false with the cause in `error`. A restart frees every live block, and marks the
 * next call as the first of a run. */
bool builder_add(Builder *builder, Command command, Dialect dialect);
bool builder_restart(Builder *builder);

/* Releases all but the trace, which is then the caller's. */
Trace builder_finish(Builder *builder);

#endif
