/* Lets one test program run on each port. platform.c has a lock that counts, and mock tasks. */
#ifndef TESTS_PORTS_PLATFORM_H
#define TESTS_PORTS_PLATFORM_H

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if defined(ON_FREERTOS)
#include "FreeRTOS.h"
#include "buddy_freertos.h"
#define port_heap buddy_freertos_heap
#define port_event buddy_freertos_event
#define malloc pvPortMalloc
#define calloc pvPortCalloc
#define free vPortFree
#elif defined(__PICOLIBC__)
#include "buddy_picolibc.h"
#define port_heap buddy_picolibc_heap
#define port_event buddy_picolibc_event
#else
#include "buddy_newlib.h"
#define port_heap buddy_newlib_heap
#define port_event buddy_newlib_event
#endif

#define CHECK(condition) ((condition) ? (void)0 : fail(__LINE__, #condition))
_Noreturn void fail(int line, const char *condition);

/* The statement must take the lock, release it, and change the heap only while it holds it. */
#define LOCKED(statement)                                                                          \
    do {                                                                                           \
        start_watching();                                                                          \
        statement;                                                                                 \
        CHECK(was_locked_well());                                                                  \
    } while (0)
void start_watching(void);
bool was_locked_well(void);

enum { TASKS = 10 };
void switch_to_task(int task);

extern int lock_depth, locks_taken;
extern bool is_scheduler_started;
extern void (*on_unlock)(void);

#endif
