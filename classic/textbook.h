/* The buddy allocator as operating-systems courses teach it: the baseline for our benchmarks. */
#ifndef TEXTBOOK_H
#define TEXTBOOK_H

#include <stdbool.h>
#include <stddef.h>

enum { TEXTBOOK_ORDERS = 48 };

/* Stands at the start of every block, free or not. */
typedef struct BlockHeader {
    size_t size; /* of the whole block, this header included */
    bool free;
    struct BlockHeader *next; /* on its free list */
    struct BlockHeader *previous;
} BlockHeader;

typedef struct {
    size_t basic_block_size;
    size_t memory_size;
    char *memory;
    BlockHeader *free_lists[TEXTBOOK_ORDERS]; /* [i] has blocks of basic_block_size << i bytes */
} Textbook;

/* The basic block size rounds up to a power of two that holds a header, and the memory size to
 * whole basic blocks. NULL if a size is 0, is too large, or cannot be had. */
Textbook *textbook_create(size_t basic_block_size, size_t memory_size);
void textbook_destroy(Textbook *allocator);

/* NULL if no block holds `size` bytes and a header. */
void *textbook_alloc(Textbook *allocator, size_t size);

/* `address` must be NULL or live: nothing checks that. */
void textbook_free(Textbook *allocator, void *address);

#endif
