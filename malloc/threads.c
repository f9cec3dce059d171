#include "malloc/threads.h"

#include <errno.h>

enum { HEAPS_THAT_NEVER_BORROW = 4, OFTEN = 128 /* uses of one class in one period */ };

THREAD_LOCAL Cache *fast_cache = &closed_cache;
static THREAD_LOCAL ThreadHeap *own_heap;
static _Atomic(ThreadHeap *) all_heaps, oldest_heap;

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
    cache_init(&heap->cache, &heap->arena);
    const size_t older = arena_add();
    for (size_t size_class = 0; size_class < CLASSES; size_class++)
        atomic_init(&heap->uses[size_class], older < HEAPS_THAT_NEVER_BORROW ? OFTEN : 0);
    pthread_mutexattr_t robust;
    pthread_mutexattr_init(&robust);
    pthread_mutexattr_setrobust(&robust, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&heap->ownership, &robust);
    threads_claim(heap);
    heap->next = all_heaps;
    while (!atomic_compare_exchange_weak(&all_heaps, &heap->next, heap))
        continue;
    if (older == 0)
        oldest_heap = heap;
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

bool threads_is_rare(size_t size_class) {
    if (RARELY(!own_heap))
        own_heap = find_heap();
    return own_heap && own_heap->uses[size_class] < OFTEN && ++own_heap->uses[size_class] < OFTEN;
}

Arena *threads_lock_lender(void) {
    ThreadHeap *const lender = oldest_heap;
    return lender && lock_take(&lender->arena.lock) ? &lender->arena : NULL;
}

void threads_forget_uses(ThreadHeap *heap) {
    for (size_t size_class = 0; size_class < CLASSES; size_class++) {
        uint8_t uses = heap->uses[size_class];
        if (uses != 0 && uses < OFTEN)
            atomic_compare_exchange_strong(&heap->uses[size_class], &uses, 0);
    }
}

void threads_allow_fast_paths(void) {
    if (own_heap)
        fast_cache = &own_heap->cache;
}
