/* vmm: first fit on one list of all blocks. It splits, and never merges. */
#ifndef VMM_H
#define VMM_H

#include <stddef.h>

/* Stands before each block's bytes. */
struct __attribute__((packed)) meta_data {
    size_t size; /* without this header */
    char free;   /* 'f' for free, 'o' for occupied */
    struct meta_data *next;
    struct meta_data *prev;
};

/* NULL if sbrk fails. */
void *mm_malloc(size_t size);

/* Ignores a pointer that is not a block's. */
void mm_free(void *p);

/* Prints a line for each block. */
void mm_print(void);

#endif
