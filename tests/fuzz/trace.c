/* Any bytes as a trace: either an error with its cause, or a trace that replays cleanly. */
#include "tests/buddy_heap.h"
#include "tests/fuzz/fuzz.h"
#include "workload/replay.h"

#include <sys/mman.h>
#include <unistd.h>

static void run(Replay *replay) {
    BuddyAllocator *allocator = buddy_create(16, 4096);
    Workload workload = {.heap = checked_heap(allocator)};
    replay->slots = calloc(replay->trace.slot_count + 1, sizeof(Slot));
    Tally tally = replay_run(replay, &workload);
    replay_finish(replay, &workload, &tally);
    CHECK(!tally.damaged && tally.cycles == replay->trace.requests);
    CHECK(buddy_stats(allocator).used_bytes == 0);
    free(replay->slots);
    buddy_destroy(allocator);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    int file = memfd_create("trace", 0);
    CHECK(file >= 0 && pwrite(file, data, size, 0) == (ssize_t)size);
    Replay replay = {0};
    TraceError error = {0};
    if (trace_load(&replay.trace, file, NULL, &error)) {
        run(&replay);
        trace_release(&replay.trace);
    } else {
        CHECK(error.is_bad_input && error.line <= size && error.cause[0] != '\0');
    }
    close(file);
    return 0;
}
