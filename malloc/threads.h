/* Each thread has a heap: a cache and an arena. A heap outlives its thread, and passes to the next
 * thread that needs one. */
#ifndef MALLOC_THREADS_H
#define MALLOC_THREADS_H

#include "malloc/cache.h"

#include <pthread.h>

typedef struct ThreadHeap {
    Arena arena; /* its lock also guards the cache's slow paths */
    /* Held for the life of the thread. It is robust, so the system says when that has ended, in
     * cases where no destructor would run. */
    _Alignas(CACHE_LINE) pthread_mutex_t ownership;
    struct ThreadHeap *next;          /* among all heaps */
    _Atomic uint8_t uses[CLASSES];    /* see threads_is_rare */
    _Alignas(CACHE_LINE) Cache cache; /* last, since its stacks follow it */
} ThreadHeap;

/* This thread's cache, for the fast paths. Until threads_allow_fast_paths, it is closed_cache. */
extern THREAD_LOCAL Cache *fast_cache HIDDEN;

void threads_allow_fast_paths(void);

/* This thread's heap, with its arena locked. NULL if it has none, and none can be made. */
ThreadHeap *threads_lock_heap(void);

/* A size costs a thread a slab and a stack of its own, which adds up among many threads. So all but
 * the first few threads borrow blocks from the oldest arena, and cache none, while they use the
 * size rarely. This counts one use. */
bool threads_is_rare(size_t size_class);

/* The oldest arena, locked; or NULL. */
Arena *threads_lock_lender(void);

/* Starts the count again for each size that is still rare. Needs no lock. */
void threads_forget_uses(ThreadHeap *heap);

bool threads_is_own(const ThreadHeap *heap);

/* The list only ever grows, to the most threads that were alive at once. */
ThreadHeap *threads_first_heap(void);

/* Claims a heap, unless a living thread has it. */
bool threads_claim(ThreadHeap *heap);
void threads_disclaim(ThreadHeap *heap);

#endif
