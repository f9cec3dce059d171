/* Reads a device's log, and uses the numbers on its lines to find restarts and lost lines.
 * docs/sizing.md gives the rules. */
#ifndef WORKLOAD_LOG_H
#define WORKLOAD_LOG_H

#include "workload/builder.h"
#include "workload/scanner.h"

/* Starts as all zeros. */
typedef struct {
    Scanner scanner;
    Builder builder;
    bool has_failed;
    uint64_t last_number; /* 0 until a line has one */
    uint64_t last_call_line, lines_with_calls;
    /* A line that seems cut off. We drop it if its run ends there, and otherwise it is an error. */
    uint64_t cut_line;
} Log;

void log_add_bytes(Log *log, const unsigned char *bytes, size_t count);

/* Call this at the end of the file. If the log is bad, it returns false, and the builder has the
 * error. */
bool log_end(Log *log);

#endif
