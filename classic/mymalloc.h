/* mymalloc: a buddy allocator on a heap that grows by pages. */
#ifndef MYMALLOC_H
#define MYMALLOC_H

#include <stdint.h>

#define MAX_ORDER 12 /* a block of order n has 2^n bytes, so this is one page */

typedef struct FreeBlock {
    struct FreeBlock *next;
} FreeBlock;

/* Each order's free blocks, in ascending address order. */
extern FreeBlock *free_list_start[MAX_ORDER + 1];

/* NULL for a size of 0 or over 4092, or if the heap cannot grow. */
void *my_malloc(uint32_t size);

/* `p` must be NULL or live. */
void my_free(void *p);

/* Adds a page to the free list of MAX_ORDER, and returns it. NULL if sbrk fails. */
void *grow_heap(void);

/* Prints each order's free blocks, as offsets from the start of the heap. */
void printAll(void);
uintptr_t heap_offset(const void *p);

#endif
