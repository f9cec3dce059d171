#include "malloc/threads.h"

#include <errno.h>

THREAD_LOCAL Cache *fast_cache = &closed_cache;
static THREAD_LOCAL ThreadHeap *own_heap;
static _Atomic(ThreadHeap *) all_heaps, next_to_try;
static _Atomic(Arena *) arenas[MOST_ARENAS];

ThreadHeap *threads_first_heap(void) {
    return all_heaps;
}

Arena *threads_next_arena(Arena *last, LockTaker *take) {
    if (last)
        lock_release(&last->lock);
    for (size_t number = last ? last->number + 1 : 0; number < MOST_ARENAS; number++) {
        Arena *const arena = arenas[number];
        if (arena && take(&arena->lock))
            return arena;
    }
    return NULL;
}

bool threads_is_own(const ThreadHeap *heap) {
    return heap == own_heap;
}

bool threads_claim(ThreadHeap *heap) {
    const int error = pthread_mutex_trylock(&heap->ownership);
    if (error == EOWNERDEAD)
        pthread_mutex_consistent(&heap->ownership);
    return error == 0 || error == EOWNERDEAD;
}

void threads_disclaim(ThreadHeap *heap) {
    pthread_mutex_unlock(&heap->ownership);
}

/* New threads get the arenas in rotation. An arena whose lock was lost in a fork is replaced. */
static Arena *arena_for(ThreadHeap *heap) {
    static atomic_size_t heap_count;
    const size_t older = heap_count++;
    const size_t number = older == 0 ? 0 : 1 + (older - 1) % (MOST_ARENAS - 1);
    Arena *arena = arenas[number];
    if (arena && lock_take(&arena->lock)) {
        lock_release(&arena->lock);
        return arena;
    }
    heap->new_arena.number = number;
    arena_count += atomic_compare_exchange_strong(&arenas[number], &arena, &heap->new_arena);
    return arenas[number];
}

static ThreadHeap *new_heap(void) {
    ThreadHeap *const heap =
        os_map(round_up(offsetof(ThreadHeap, cache) + cache_size(), CHUNK_SIZE), 1);
    if (!heap)
        return NULL;
    cache_init(&heap->cache, arena_for(heap));
    pthread_mutexattr_t robust;
    pthread_mutexattr_init(&robust);
    pthread_mutexattr_setrobust(&robust, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&heap->ownership, &robust);
    threads_claim(heap);
    heap->next = all_heaps;
    while (!atomic_compare_exchange_weak(&all_heaps, &heap->next, heap))
        continue;
    return heap;
}

/* Each search goes on where the last one ended. A short thread often follows another, so the heap
 * that was found last is tried first. */
static OUT_OF_LINE ThreadHeap *find_heap(void) {
    ThreadHeap *heap = next_to_try;
    for (size_t tried = 0; tried < HEAPS_TO_TRY && (heap = heap ? heap : all_heaps); tried++) {
        next_to_try = heap;
        if (threads_claim(heap))
            return heap;
        heap = heap->next;
    }
    return new_heap();
}

/* A heap whose arena's lock was lost in a fork is left behind, still claimed. */
Cache *threads_lock_cache(void) {
    while (RARELY(!own_heap || !lock_take(&own_heap->cache.arena->lock))) {
        fast_cache = &closed_cache;
        own_heap = find_heap();
        if (!own_heap)
            return NULL;
    }
    return &own_heap->cache;
}

void threads_allow_fast_paths(void) {
    if (own_heap)
        fast_cache = &own_heap->cache;
}
