/* The one place where memtest reads the time, so that a test can link a clock of its own. */
#ifndef CLI_CLOCK_H
#define CLI_CLOCK_H

#include <time.h>

/* The monotonic clock, which never goes back. */
struct timespec clock_read(void);

#endif
