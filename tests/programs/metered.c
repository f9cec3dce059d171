/* Replaces memtest's clock and two of its backends, so that every time is known in advance. Both
 * backends are the textbook allocator, and the clock moves only when they are called:
 *
 *                a request   freeing a block that was filled   memory for a request
 *     textbook      200 ns                          4,800 ns   as asked
 *     system        600 ns                          6,900 ns   twice as much
 *
 * $PAUSES interrupts the program. "1000 5 3000 2" adds 5 ms to request 1,000, and 2 ms to request
 * 3,000, counted from the start of the process. */
#include "backends/backend.h"
#include "process/clock.h"

#include <stdlib.h>

enum { MILLISECOND = 1000000, SECOND = 1000000000 };

extern const Backend real_textbook_backend; /* tests/test.mk gives it this name */
static Heap real_heap;

/* The start is just before a whole second, so that runs cross it. */
static uint64_t nanoseconds = SECOND - MILLISECOND;

struct timespec clock_read(void) {
    return (struct timespec){.tv_sec = (time_t)(nanoseconds / SECOND),
                             .tv_nsec = (long)(nanoseconds % SECOND)};
}

static void pause_if_due(void) {
    static char *pauses;
    static uint64_t requests, next_pause;
    if (requests++ == 0 && (pauses = getenv("PAUSES")))
        next_pause = strtoul(pauses, &pauses, 10);
    if (requests != next_pause)
        return;
    nanoseconds += (uint64_t)strtoul(pauses, &pauses, 10) * MILLISECOND;
    next_pause = strtoul(pauses, &pauses, 10);
}

/* A new block gets two bytes that differ, and filling makes them equal. */
enum { MARKED_SIZE = 4 };

static void *charge_alloc(void *context, size_t size, uint64_t cost) {
    nanoseconds += cost;
    pause_if_due();
    unsigned char *const block = real_heap.alloc(context, size);
    if (block && size >= MARKED_SIZE) {
        block[1] = 1;
        block[2] = 2;
    }
    return block;
}

static void charge_free(void *context, unsigned char *block, size_t size, uint64_t filling_cost) {
    if (size >= MARKED_SIZE && block[1] == block[2])
        nanoseconds += filling_cost;
    real_heap.free(context, block, size);
}

static void *cheap_alloc(void *context, size_t size) {
    return charge_alloc(context, size, 200);
}

static void cheap_free(void *context, void *block, size_t size) {
    charge_free(context, block, size, 4800);
}

static void *costly_alloc(void *context, size_t size) {
    return charge_alloc(context, size <= SIZE_MAX / 2 ? 2 * size : size, 600);
}

static void costly_free(void *context, void *block, size_t size) {
    charge_free(context, block, size, 6900);
}

static BuddyStatus open_cheap(const Setup *setup, Heap *heap) {
    const BuddyStatus status = real_textbook_backend.open(setup, &real_heap);
    *heap = (Heap){.alloc = cheap_alloc, .free = cheap_free, .context = real_heap.context};
    return status;
}

static BuddyStatus open_costly(const Setup *setup, Heap *heap) {
    const BuddyStatus status = real_textbook_backend.open(setup, &real_heap);
    *heap = (Heap){.alloc = costly_alloc, .free = costly_free, .context = real_heap.context};
    return status;
}

static void complete_setup(Setup *setup) {
    real_textbook_backend.complete_setup(setup);
}

static void close_heap(void *context) {
    real_textbook_backend.close(context);
}

const Backend textbook_backend = {.name = "textbook",
                                  .has_region = true,
                                  .complete_setup = complete_setup,
                                  .open = open_cheap,
                                  .close = close_heap};
const Backend system_backend = {.name = "system",
                                .has_region = true,
                                .complete_setup = complete_setup,
                                .open = open_costly,
                                .close = close_heap};
