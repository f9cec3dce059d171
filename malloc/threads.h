/* Who owns which heap. A heap outlives its thread, and passes to the next thread that starts. */
#ifndef MALLOC_THREADS_H
#define MALLOC_THREADS_H

#include "malloc/slabs.h"

/* This thread's heap, for the fast paths. Until threads_allow_fast_paths, it is the empty heap. */
extern THREAD_LOCAL ThreadHeap *fast_heap __attribute__((visibility("hidden")));

void threads_allow_fast_paths(void);

/* A small block from this thread's heap, or NULL. */
void *threads_alloc(size_t size_class, bool *is_zero);

/* Frees a live small block, whichever thread allocated it. */
void threads_free(Slab *slab, void *block);

/* Releases the empty slabs of this thread's heap, and of those that no thread owns. */
void threads_trim(void);

#endif
