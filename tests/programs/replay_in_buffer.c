/* replay_in_buffer BASIC FIT MERGE SIZE ALIGNMENT <TRACE: does with a buffer what --find-size
 * advises, at every address that is allowed. Exits with 1 if a request is refused. */
#include "tests/buddy_heap.h"
#include "workload/replay.h"

int main(int argc, char **argv) {
    static Replay replay;
    TraceError error;
    CHECK(argc == 6 && trace_load(&replay.trace, 0, NULL, &error));
    size_t size = strtoul(argv[4], NULL, 10);
    BuddyOptions options = {.fit = strcmp(argv[2], "packed") == 0  ? BUDDY_FIT_PACKED
                                   : strcmp(argv[2], "exact") == 0 ? BUDDY_FIT_EXACT
                                                                   : BUDDY_FIT_POWER_OF_TWO,
                            .merge = strcmp(argv[3], "eager") == 0 ? BUDDY_MERGE_EAGER
                                                                   : BUDDY_MERGE_DEFERRED,
                            .alignment = strtoul(argv[5], NULL, 10)};
    char *memory = aligned_alloc(MIB, (size / MIB + 2) * MIB);
    replay.slots = calloc(replay.trace.slot_count, sizeof(Slot));
    CHECK(memory && replay.slots);
    Tally tally = {0};
    for (size_t start = 0; start < 600 && tally.refused == 0;
         start += options.alignment ? options.alignment : 1) {
        BuddyAllocator allocator;
        options.memory = memory + start;
        CHECK(buddy_init(&allocator, strtoul(argv[1], NULL, 10), size, &options) == BUDDY_OK);
        Workload workload = {.heap = checked_heap(&allocator)};
        tally = replay_run(&replay, &workload);
        replay_finish(&replay, &workload, &tally);
    }
    free(memory);
    return tally.refused != 0;
}
