#include "malloc/threads.h"

#include <pthread.h>
#include <string.h>

THREAD_LOCAL ThreadHeap *fast_heap = &empty_heap;
static THREAD_LOCAL ThreadHeap *own_heap;
static THREAD_LOCAL bool is_exiting;

static _Atomic(ThreadHeap *) all_heaps; /* only ever grows, to the most threads alive at once */

static bool try_own(ThreadHeap *heap) {
    return !atomic_load(&heap->is_owned) && !atomic_exchange(&heap->is_owned, true);
}

/* A block returned after the owner's last look would wait for ever, so look again afterwards. */
static void disown(ThreadHeap *heap) {
    do {
        thread_heap_collect(heap);
        atomic_store(&heap->is_owned, false);
    } while (atomic_load(&heap->returned) && try_own(heap));
}

static ThreadHeap *find_heap(void) {
    for (ThreadHeap *heap = atomic_load(&all_heaps); heap; heap = heap->next)
        if (try_own(heap))
            return heap;
    ThreadHeap *const heap = os_map(round_up(sizeof *heap, os_page_size()), 1);
    if (!heap)
        return NULL;
    memcpy(heap->current, empty_heap.current, sizeof heap->current);
    atomic_init(&heap->is_owned, true);
    heap->next = atomic_load(&all_heaps);
    while (!atomic_compare_exchange_weak(&all_heaps, &heap->next, heap))
        continue;
    return heap;
}

static void at_thread_exit(void *heap) {
    is_exiting = true;
    own_heap = NULL;
    fast_heap = &empty_heap;
    thread_heap_trim(heap);
    disown(heap);
}

/* pthread_setspecific may allocate, so the thread has its heap by then. */
static void keep_until_exit(ThreadHeap *heap) {
    static pthread_key_t key;
    static bool has_key;
    own_heap = heap;
    os_lock();
    has_key = has_key || pthread_key_create(&key, at_thread_exit) == 0;
    const bool can_register = has_key;
    os_unlock();
    if (can_register)
        pthread_setspecific(key, heap);
}

void threads_allow_fast_paths(void) {
    if (own_heap)
        fast_heap = own_heap;
}

void *threads_alloc(size_t size_class, bool *is_zero) {
    if (own_heap)
        return thread_heap_alloc(own_heap, size_class, is_zero);
    ThreadHeap *const heap = find_heap();
    if (!heap)
        return NULL;
    if (!is_exiting)
        keep_until_exit(heap);
    void *const block = thread_heap_alloc(heap, size_class, is_zero);
    if (is_exiting) /* a late destructor only borrows a heap */
        disown(heap);
    return block;
}

void threads_free(Slab *slab, void *block) {
    ThreadHeap *const heap = slab->owner;
    if (heap == own_heap) {
        slab_push(slab, block);
        return;
    }
    FreeBlock *const returned = block;
    *returned = (FreeBlock){atomic_load(&heap->returned), free_mark(block)};
    while (!atomic_compare_exchange_weak(&heap->returned, &returned->next, returned))
        continue;
    if (try_own(heap)) /* its thread has gone, so nobody else would collect */
        disown(heap);
}

void threads_trim(void) {
    if (own_heap)
        thread_heap_trim(own_heap);
    for (ThreadHeap *heap = atomic_load(&all_heaps); heap; heap = heap->next) {
        if (try_own(heap)) {
            thread_heap_trim(heap);
            disown(heap);
        }
    }
}
