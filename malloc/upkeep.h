/* Work on the heaps of all threads. The caller holds no lock. */
#ifndef MALLOC_UPKEEP_H
#define MALLOC_UPKEEP_H

#include <stdbool.h>

/* Once a second, purges the pages that have lain idle since the second before. There is no
 * background thread, so the slow paths call this. */
void upkeep_if_due(void);

/* Gives all free memory back to the system. False if there was none. */
bool upkeep_trim(void);

#endif
