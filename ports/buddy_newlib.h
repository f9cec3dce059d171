/* newlib's malloc, and with it C++'s new, on one buddy allocator. Link newlib.c and
 * buddy_allocator.c into the firmware; no call is needed to start it. docs/firmware.md explains. */
#ifndef BUDDY_PORTS_NEWLIB_H
#define BUDDY_PORTS_NEWLIB_H

#include "buddy_allocator.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The allocator behind malloc, for buddy_usage and the like. NULL if its buffer is too small. Where
 * there are threads, hold newlib's __malloc_lock while you use it. */
BuddyAllocator *buddy_newlib_heap(void);

/* Hears of each refusal, wrong pointer and repair, with the lock held. The port's own does nothing;
 * define yours to take its place. */
void buddy_newlib_event(void *context, const BuddyEvent *event);

#ifdef __cplusplus
}
#endif
#endif
