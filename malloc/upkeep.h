/* Work on the heaps of all threads. The caller holds no lock. Only a trim waits for one: the rest
 * passes over an arena that is busy, since its thread may have been paused. */
#ifndef MALLOC_UPKEEP_H
#define MALLOC_UPKEEP_H

#include <stdbool.h>
#include <stddef.h>

/* Once a second, purges the pages that have lain idle since the second before. As the process
 * grows, it also purges arenas that are mostly free and unused. There is no background thread, so
 * the slow paths call this. */
void upkeep_if_due(void);

/* Gives all free memory back to the system. False if there was none. */
bool upkeep_trim(void);

/* Frees addresses for a request that has failed. It leaves the caches of other living threads
 * alone, since emptying those takes a system call that a sandbox may forbid. */
void upkeep_make_room(size_t size);

#endif
