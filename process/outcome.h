/* How memtest ends: exit statuses, messages and signals. */
#ifndef PROCESS_OUTCOME_H
#define PROCESS_OUTCOME_H

#include <stdbool.h>

typedef enum { OUTCOME_OK = 0, OUTCOME_FAILED = 1, OUTCOME_BAD_USAGE = 2 } Outcome;

#ifdef __GNUC__
#define PRINTF_LIKE(position) __attribute__((format(printf, position, (position) + 1)))
#else
#define PRINTF_LIKE(position)
#endif

/* Each prints one line on stderr, folded on a terminal; `fail` also returns its outcome. */
PRINTF_LIKE(1) void note(const char *format, ...);
PRINTF_LIKE(2) Outcome fail(Outcome outcome, const char *format, ...);

/* Flushes stdout, and says so if anything written to it was lost. */
Outcome flush_output(void);

/* From now on, a signal to stop only makes stop_requested true, so that the program can unwind and
 * free its memory. abort() cannot be put off like that, so it calls `release` instead. */
void catch_signals(void (*release)(void));
bool stop_requested(void);
void stop_catching_signals(void);

/* Ends the process by the signal that was caught, if there was one. */
void deliver_signal(void);

#endif
