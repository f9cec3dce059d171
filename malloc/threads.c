#include "malloc/threads.h"

#include <errno.h>

THREAD_LOCAL Cache *fast_cache = &closed_cache;
static THREAD_LOCAL ThreadHeap *own_heap;
static _Atomic(ThreadHeap *) all_heaps;

ThreadHeap *threads_first_heap(void) {
    return all_heaps;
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

static ThreadHeap *new_heap(void) {
    ThreadHeap *const heap =
        os_map(round_up(offsetof(ThreadHeap, cache) + cache_size(), CHUNK_SIZE), 1);
    if (!heap)
        return NULL;
    cache_init(&heap->cache);
    arena_add();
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

static OUT_OF_LINE ThreadHeap *find_heap(void) {
    for (ThreadHeap *heap = all_heaps; heap; heap = heap->next)
        if (threads_claim(heap))
            return heap;
    return new_heap();
}

/* A heap whose lock was lost in a fork is left behind, still claimed. */
ThreadHeap *threads_lock_heap(void) {
    while (RARELY(!own_heap || !lock_take(&own_heap->arena.lock))) {
        fast_cache = &closed_cache;
        own_heap = find_heap();
        if (!own_heap)
            return NULL;
    }
    return own_heap;
}

void threads_allow_fast_paths(void) {
    if (own_heap)
        fast_cache = &own_heap->cache;
}
