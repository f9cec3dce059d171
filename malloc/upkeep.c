#include "malloc/upkeep.h"

#include "malloc/threads.h"

typedef enum { ENDED_THREADS, OWN_TOO, ALL_THREADS } Whose;

static void empty_caches(Whose whose, LockTaker *take) {
    for (ThreadHeap *heap = threads_first_heap(); heap; heap = heap->next) {
        const bool has_ended = threads_claim(heap);
        const bool is_away = has_ended || (whose >= OWN_TOO && threads_is_own(heap));
        if ((is_away || whose == ALL_THREADS) && take(&heap->cache.arena->lock)) {
            cache_empty(&heap->cache, is_away ? OWNER_AWAY : OWNER_MAY_RUN);
            lock_release(&heap->cache.arena->lock);
        }
        if (has_ended)
            threads_disclaim(heap);
    }
}

static OUT_OF_LINE void end_period(Reach reach) {
    empty_caches(ENDED_THREADS, lock_try);
    for (Arena *arena = NULL; (arena = threads_next_arena(arena, lock_try));) {
        if (arena->used_bytes + arena->idle_bytes > arena_kept_bytes)
            slabs_purge(arena, reach == STALE_UNITS ? STALE_UNITS : IDLE_PAGES);
        arena_age(arena, reach);
    }
}

/* Fresh pages add to the peak, while other arenas may have idle ones that nobody is about to use.
 */
static OUT_OF_LINE void age_resting_arenas(void) {
    size_t budget = ALLOWANCE;
    for (Arena *arena = NULL; (arena = threads_next_arena(arena, lock_try));)
        arena_age_if_resting(arena, &budget);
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
    empty_caches(ALL_THREADS, lock_take);
    bool released = false;
    for (Arena *arena = NULL; (arena = threads_next_arena(arena, lock_take));) {
        released |= slabs_purge(arena, IDLE_UNITS);
        released |= arena_trim(arena);
    }
    return released;
}

/* A region's end is not given up for a request that it could hardly help. */
void upkeep_make_room(size_t size) {
    empty_caches(OWN_TOO, lock_try);
    for (Arena *arena = NULL; (arena = threads_next_arena(arena, lock_try));) {
        arena_trim(arena);
        arena_shorten(arena, size / SHORTEN_SHARE);
    }
}
