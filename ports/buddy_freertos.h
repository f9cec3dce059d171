/* FreeRTOS's pvPortMalloc on one buddy allocator. Link freertos.c and buddy_allocator.c
 * into the firmware; no call is needed to start it. docs/firmware.md explains. */
#ifndef BUDDY_PORTS_FREERTOS_H
#define BUDDY_PORTS_FREERTOS_H

#include "buddy_allocator.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The allocator, for buddy_usage and the like. NULL if its buffer is too small. Where there are
 * tasks, suspend the scheduler while you use it. */
BuddyAllocator *buddy_freertos_heap(void);

/* Define this hook to hear of each failed request, wrong pointer and repair. It runs after the port
 * has released the lock, and it may allocate. It does not hear of its own calls. */
void buddy_freertos_event(void *context, const BuddyEvent *event);

#ifdef __cplusplus
}
#endif

#include "buddy_newlib.h" /* for what all ports share, such as buddy_heap_log_write */
#endif
