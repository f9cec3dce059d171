#include "workload/replay.h"

static void check(const Workload *workload, const Slot *slot, Tally *tally) {
    if (slot->block && !workload_is_intact(workload->touch, slot->block, slot->size, slot->fill))
        tally->damaged = tally->stopped = true;
}

static void release(const Workload *workload, Slot *slot, Tally *tally) {
    check(workload, slot, tally);
    if (slot->block)
        workload->heap.free(workload->heap.context, slot->block, slot->size);
    slot->block = NULL;
}

/* Checks the contents on both sides of the call, since the allocator may move them. */
static unsigned char *resize(const Workload *workload, const Slot *slot, size_t size,
                             Tally *tally) {
    const Heap *const heap = &workload->heap;
    check(workload, slot, tally);
    Slot moved = *slot;
    moved.block = heap->realloc(heap->context, slot->block, slot->size, size);
    if (size < slot->size) /* of two edges, only the first is left */
        moved.size = workload->touch == TOUCH_EDGES ? size != 0 : size;
    check(workload, &moved, tally);
    return moved.block;
}

static unsigned char *request(const Workload *workload, const Step *step, const Slot *slot,
                              Tally *tally) {
    const Heap *const heap = &workload->heap;
    if (step->verb == VERB_ALIGNED_ALLOC)
        return heap->aligned_alloc(heap->context, (size_t)1 << step->alignment_shift, step->size);
    if (slot->block)
        return resize(workload, slot, step->size, tally);
    return heap->alloc(heap->context, step->size);
}

Tally replay_run(Replay *replay, const Workload *workload) {
    Tally tally = {0};
    uint64_t random_state = workload->seed;
    for (size_t i = 0; i < replay->trace.step_count; i++) {
        const Step *const step = replay->current = &replay->trace.steps[i];
        Slot *const slot = &replay->slots[step->slot];
        if (step->follows_restart && replay->renew)
            replay->renew(replay->renew_context);
        if (step->verb == VERB_FREE) {
            release(workload, slot, &tally);
            continue;
        }
        if (!workload_begin_cycle(workload, &tally))
            break;
        unsigned char *const block = request(workload, step, slot, &tally);
        if (block) {
            *slot = (Slot){block, step->size, (unsigned char)workload_random(&random_state)};
            workload_fill(workload->touch, block, slot->size, slot->fill);
        } else {
            tally.refused++;
        }
    }
    return tally;
}

uint64_t replay_finish(Replay *replay, const Workload *workload, Tally *tally) {
    uint64_t live = 0;
    for (uint32_t i = 0; i < replay->trace.slot_count; i++) {
        live += replay->slots[i].block != NULL;
        release(workload, &replay->slots[i], tally);
    }
    return live;
}
