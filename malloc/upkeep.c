#include "malloc/upkeep.h"

#include "malloc/threads.h"

enum { PERIOD_MILLISECONDS = 1000, GROWTH_STEP = 8 << 20 };

/* An outbox at a time, since its spares need other arenas' locks, and nobody may hold two. */
static void empty_cache(ThreadHeap *heap, Owner owner) {
    Spare spares[MOST_CACHED];
    for (size_t size_class = 0; size_class < CLASSES && lock_take(&heap->arena.lock);) {
        if (size_class == 0)
            cache_empty(&heap->cache, owner);
        const size_t count = cache_empty_outbox(&heap->cache, &size_class, spares);
        lock_release(&heap->arena.lock);
        slabs_return(spares, count);
    }
}

static bool empty_cache_if_ownerless(ThreadHeap *heap) {
    if (!threads_claim(heap))
        return false;
    empty_cache(heap, OWNER_AWAY);
    threads_disclaim(heap);
    return true;
}

static OUT_OF_LINE void end_period(Reach reach) {
    for (ThreadHeap *heap = threads_first_heap(); heap; heap = heap->next) {
        empty_cache_if_ownerless(heap);
        threads_forget_uses(heap);
        if (lock_take(&heap->arena.lock)) {
            arena_age(&heap->arena, reach);
            lock_release(&heap->arena.lock);
        }
    }
}

/* Fresh pages add to the peak, while other arenas may have idle ones that nobody is about to use.
 */
static OUT_OF_LINE void age_resting_arenas(void) {
    size_t budget = ALLOWANCE;
    for (ThreadHeap *heap = threads_first_heap(); heap; heap = heap->next) {
        if (!threads_is_own(heap) && lock_take(&heap->arena.lock)) {
            arena_age_if_resting(&heap->arena, &budget);
            lock_release(&heap->arena.lock);
        }
    }
}

/* If two periods have passed, nothing was freed in the second, so all that is idle is old. */
void upkeep_if_due(void) {
    static _Atomic uint64_t period_start;
    uint64_t start = period_start;
    const uint64_t now = os_milliseconds();
    if (RARELY(now - start >= PERIOD_MILLISECONDS) &&
        atomic_compare_exchange_strong(&period_start, &start, now))
        end_period(now - start >= (uint64_t)2 * PERIOD_MILLISECONDS ? IDLE_UNITS : STALE_UNITS);
    static atomic_size_t step_start;
    size_t fresh_then = step_start;
    const size_t fresh = arena_fresh_bytes;
    if (RARELY(fresh - fresh_then >= GROWTH_STEP) &&
        atomic_compare_exchange_strong(&step_start, &fresh_then, fresh))
        age_resting_arenas();
}

bool upkeep_trim(void) {
    for (ThreadHeap *heap = threads_first_heap(); heap; heap = heap->next)
        if (!empty_cache_if_ownerless(heap))
            empty_cache(heap, threads_is_own(heap) ? OWNER_AWAY : OWNER_MAY_RUN);
    bool released = false;
    for (ThreadHeap *heap = threads_first_heap(); heap; heap = heap->next) {
        if (lock_take(&heap->arena.lock)) {
            released |= slabs_trim(&heap->arena);
            released |= arena_trim(&heap->arena);
            lock_release(&heap->arena.lock);
        }
    }
    return released;
}

/* A region's end is not given up for a request that it could hardly help. */
void upkeep_make_room(size_t size) {
    for (ThreadHeap *heap = threads_first_heap(); heap; heap = heap->next)
        if (!empty_cache_if_ownerless(heap) && threads_is_own(heap))
            empty_cache(heap, OWNER_AWAY);
    for (ThreadHeap *heap = threads_first_heap(); heap; heap = heap->next) {
        if (lock_take(&heap->arena.lock)) {
            arena_trim(&heap->arena);
            arena_shorten(&heap->arena, size / 16);
            lock_release(&heap->arena.lock);
        }
    }
}
