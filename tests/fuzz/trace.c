/* Any bytes as a trace: either an error with its cause, or a trace that replays cleanly. */
#include "buddy_allocator.h"
#include "tests/fuzz/fuzz.h"
#include "workload/replay.h"

#include <sys/mman.h>
#include <unistd.h>

static void *heap_alloc(void *allocator, size_t size) {
    return buddy_alloc(allocator, size);
}

static void heap_free(void *allocator, void *block, size_t size) {
    CHECK(buddy_usable_size(allocator, block) >= size && buddy_free(allocator, block) == BUDDY_OK);
}

static void *heap_realloc(void *allocator, void *block, size_t old_size, size_t size) {
    CHECK(buddy_usable_size(allocator, block) >= old_size);
    return buddy_realloc(allocator, block, size);
}

static void *heap_aligned_alloc(void *allocator, size_t alignment, size_t size) {
    return buddy_aligned_alloc(allocator, alignment, size);
}

static void run(Replay *replay) {
    BuddyAllocator *allocator = buddy_create(16, 4096);
    Workload workload = {
        .heap = {heap_alloc, heap_free, heap_realloc, heap_aligned_alloc, allocator}};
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
