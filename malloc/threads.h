/* Each thread has a heap, which is a cache in front of an arena. A heap outlives its thread, and
 * passes to another thread that needs one. The first heaps have an arena each, and later ones share
 * those arenas, all but the first thread's. */
#ifndef MALLOC_THREADS_H
#define MALLOC_THREADS_H

#include "malloc/cache.h"

#include <pthread.h>

typedef struct ThreadHeap {
    Arena new_arena; /* unused if the heap shares another's: `cache.arena` is the one in use */
    /* Held for the life of the thread. It is robust, so the system says when that has ended, in
     * cases where no destructor would run. */
    _Alignas(CACHE_LINE) pthread_mutex_t ownership;
    struct ThreadHeap *next;          /* among all heaps */
    _Alignas(CACHE_LINE) Cache cache; /* last, since its stacks follow it */
} ThreadHeap;

/* This thread's cache, for the fast paths. Until threads_allow_fast_paths, it is closed_cache. */
extern THREAD_LOCAL Cache *fast_cache HIDDEN;

void threads_allow_fast_paths(void);

/* This thread's cache, with its arena locked. NULL if it has none, and none can be made. */
Cache *threads_lock_cache(void);

bool threads_is_own(const ThreadHeap *heap);

/* The list only ever grows, to about the most threads that were alive at once. */
ThreadHeap *threads_first_heap(void);

/* For a loop over all arenas. Unlocks `last`, unless that is NULL, and returns the next arena that
 * `take` can lock. NULL at the end. */
Arena *threads_next_arena(Arena *last, LockTaker *take);

/* Claims a heap, unless a living thread has it. */
bool threads_claim(ThreadHeap *heap);
void threads_disclaim(ThreadHeap *heap);

#endif
