#include "platform.h"

int lock_depth, locks_taken;
bool is_scheduler_started = true;
void (*on_unlock)(void);

static bool is_watching, has_changed_unlocked;
static uint64_t used_at_unlock;

void fail(int line, const char *condition) {
    printf("line %d: not true: %s\n", line, condition);
    exit(1);
}

static void compare_heap(void) {
    has_changed_unlocked |= buddy_usage(port_heap()).used_bytes != used_at_unlock;
}

void start_watching(void) {
    used_at_unlock = buddy_usage(port_heap()).used_bytes;
    locks_taken = 0;
    is_watching = true;
}

bool was_locked_well(void) {
    compare_heap();
    is_watching = false;
    return locks_taken > 0 && lock_depth == 0 && !has_changed_unlocked;
}

static void take(void) {
    if (lock_depth++ == 0 && is_watching)
        compare_heap();
    locks_taken++;
}

static void give(void) {
    if (--lock_depth == 0 && is_watching)
        used_at_unlock = buddy_usage(port_heap()).used_bytes;
    if (on_unlock)
        on_unlock();
}

#if defined(ON_FREERTOS)
#include "task.h"

int failed_assertions, failed_mallocs;
size_t traced_bytes;
static char tasks[TASKS], *current;

#if configAPPLICATION_ALLOCATED_HEAP == 1
uint8_t ucHeap[configTOTAL_HEAP_SIZE];
#endif

void switch_to_task(int task) {
    current = &tasks[task];
}

void *xTaskGetCurrentTaskHandle(void) {
    return current;
}

long xTaskGetSchedulerState(void) {
    if (!is_scheduler_started)
        return taskSCHEDULER_NOT_STARTED;
    return lock_depth > 0 ? taskSCHEDULER_SUSPENDED : taskSCHEDULER_RUNNING;
}

void vTaskSuspendAll(void) {
    take();
}

long xTaskResumeAll(void) {
    give();
    return 0;
}

void vApplicationMallocFailedHook(void) {
    failed_mallocs += lock_depth == 0;
}

#elif defined(__PICOLIBC__)
#include <picotls.h>

void switch_to_task(int task) {
    static uint64_t thread_locals[TASKS][16];
    _set_tls(thread_locals[task]);
}

/* The tests link with --wrap for these two. */
void __wrap___retarget_lock_acquire_recursive(void *lock) {
    (void)lock;
    take();
}

void __wrap___retarget_lock_release_recursive(void *lock) {
    (void)lock;
    give();
}

#else
#include <reent.h>

void switch_to_task(int task) {
    static struct _reent tasks[TASKS];
    _impure_ptr = task == 0 ? _global_impure_ptr : &tasks[task];
}

void __malloc_lock(struct _reent *thread) {
    (void)thread;
    take();
}

void __malloc_unlock(struct _reent *thread) {
    (void)thread;
    give();
}
#endif
