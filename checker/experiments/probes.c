#include "checker/experiments/probes.h"

#include "checker/calls/scripts.h"
#include "process/clock.h"

enum { MOST_MEMORY = 256 << 20, LEAST_MEMORY = 4096 };

static Script script;

/* An allocator that does not return soon has not served. A check will find out why. */
static Finding ask(double deadline) {
    if (clock_seconds() > deadline)
        return (Finding){.is_unfinished = true};
    return trial_run(judge_script, &script, (Limits){deadline, CHECK_PATIENCE / 4});
}

/* A pointer that comes from garbage is no block, so the block is filled. */
static bool serves(Setup setup, size_t size, double deadline, Probe *probe) {
    script_start(&script, (Rules){.setup = setup, .writes = true});
    script_malloc(&script, size);
    const Finding finding = ask(deadline);
    probe->is_unfinished |= finding.is_unfinished;
    return finding.fault == FAULT_NONE && finding.last_was_served;
}

/* It never asks for nearly the whole heap. There, a header takes the request past the last list,
 * and what a faulty allocator finds there may look like a block. */
Probe probe_largest(Setup setup, double deadline) {
    static Setup known; /* most checks have the same setup, so the last answer is kept */
    static Probe largest;
    if (!setup.backend->has_region)
        return (Probe){.size = setup.memory_size};
    if (setup.backend == known.backend && setup.basic_block_size == known.basic_block_size &&
        setup.memory_size == known.memory_size && !largest.is_unfinished)
        return largest;
    known = setup;
    largest = (Probe){.size = power_of_two_within(setup.memory_size) / 2};
    while (largest.size > 0 && !serves(setup, largest.size, deadline, &largest))
        largest.size /= 2;
    if (largest.size > 0 && serves(setup, largest.size + largest.size / 2, deadline, &largest))
        largest.size += largest.size / 2;
    return largest;
}

/* Fills the heap, with requests of three quarters of each power of two. */
static uint64_t capacity_of(Setup setup, double deadline, Probe *probe) {
    script_start(&script, (Rules){.setup = setup, .writes = true, .has_any_size = true});
    for (size_t power = MOST_MEMORY; power >= LEAST_MEMORY; power /= 2)
        for (int i = 0; i < 2; i++)
            script_malloc(&script, power / 4 * 3);
    const Finding finding = ask(deadline);
    probe->is_unfinished |= finding.is_unfinished;
    probe->has_met_fault |= finding.fault != FAULT_NONE;
    return finding.all_served_bytes / 3 * 4;
}

Probe probe_fixed_size(Setup setup, double deadline) {
    Probe probe = {0};
    const uint64_t capacity = capacity_of(setup, deadline, &probe);
    setup.memory_size =
        setup.memory_size < MOST_MEMORY / 16 ? setup.memory_size * 16 : setup.memory_size / 16;
    if (!probe.has_met_fault && capacity != 0 && capacity < 2 * (uint64_t)MOST_MEMORY &&
        capacity_of(setup, deadline, &probe) == capacity)
        probe.size = power_of_two_within((size_t)capacity);
    return probe;
}
