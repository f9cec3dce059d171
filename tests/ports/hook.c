/* When the event hook runs, and what it hears. Prints "done", or the check that failed.
 * NOLINTBEGIN(clang-analyzer-unix.Malloc): the misuse is the point. */
#include "platform.h"

#include <malloc.h>

static BuddyEvent heard[TASKS];
static int heard_count, task;
static void (*inside_hook)(void);
static void *volatile foreign = &task;

void port_event(void *context, const BuddyEvent *event) {
    CHECK(!context && lock_depth == 0 && heard_count < TASKS);
    heard[heard_count++] = *event;
    if (inside_hook)
        inside_hook();
}

#ifdef SHARED_REENT
#define switch_to_task(number) (void)(number)

const void *buddy_heap_task(void) {
    return &heard[task];
}
#endif

static void fail_to_allocate(void) {
    CHECK(!malloc(100000));
}

/* As if the hook slept, and the next task ran and failed too. */
static void let_next_task_fail(void) {
    if (task + 1 == TASKS)
        return;
    switch_to_task(++task);
    fail_to_allocate();
    switch_to_task(--task);
    fail_to_allocate();
}

static int reports_of_a_failure(void (*action)(void)) {
    heard_count = 0;
    inside_hook = action;
    fail_to_allocate();
    inside_hook = NULL;
    return heard_count;
}

static void write_into_a_free_block(void) {
    volatile uint32_t *const block = malloc(1024);
    CHECK(malloc(16));
    free((void *)block);
    block[0] = 0x12345678;
    heard_count = 0;
}

int main(void) {
    if (!port_heap()) {
        CHECK(reports_of_a_failure(fail_to_allocate) == 1 && heard[0].size == 100000);
        free(foreign);
        CHECK(heard_count == 2 && heard[1].pointer == foreign);
        CHECK(heard[0].status == BUDDY_BUFFER_TOO_SMALL);
#ifndef ON_FREERTOS
        CHECK(malloc_usable_size(foreign) == 0 && mallinfo().arena == 0);
#endif
        puts("done, with no heap");
        return 0;
    }
    switch_to_task(0);
    CHECK(reports_of_a_failure(fail_to_allocate) == 1);
    CHECK(heard[0].status == BUDDY_REFUSED && heard[0].size == 100000);
    CHECK(reports_of_a_failure(let_next_task_fail) == 8);
    CHECK(reports_of_a_failure(NULL) == 1);

    free(foreign);
    CHECK(heard_count == 2 && heard[1].status == BUDDY_FOREIGN_POINTER);
    CHECK(!buddy_alloc(port_heap(), 200000) && heard_count == 3 && heard[2].size == 200000);

    write_into_a_free_block();
    CHECK(malloc(1024) && heard_count == 1 && heard[0].status == BUDDY_DAMAGED_LINKS);
    write_into_a_free_block();
    CHECK(buddy_alloc(port_heap(), 1024) && heard_count == 0);
    fail_to_allocate();
    CHECK(heard_count == 2 && heard[0].status == BUDDY_DAMAGED_LINKS);
    CHECK(heard[1].status == BUDDY_REFUSED);
    puts("done");
    return 0;
}
/* NOLINTEND(clang-analyzer-unix.Malloc) */
