/* The one place where memtest reads the time, so that a test can link a clock of its own. */
#ifndef PROCESS_CLOCK_H
#define PROCESS_CLOCK_H

#include <time.h>

/* The monotonic clock, which never goes back. */
struct timespec clock_read(void);

static inline double clock_seconds(void) {
    const struct timespec time = clock_read();
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

#endif
