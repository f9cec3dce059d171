/* A first try at a buddy allocator, for reading memtest's findings. It splits blocks, but it does
 * not merge them yet:
 *
 *     make check-mine DIR=course/first_try
 */
#include "memtest_heap.h"

#include <stdlib.h>

enum { ORDERS = 48 };

typedef struct Header {
    size_t order;        /* the block has 2^order bytes, this header included */
    struct Header *next; /* while it is free */
} Header;

typedef struct {
    char *memory;
    size_t least_order;
    Header *free_lists[ORDERS];
} FirstTry;

static size_t order_holding(size_t size) {
    size_t order = 0;
    while (order < ORDERS - 1 && (size_t)1 << order < size)
        order++;
    return order;
}

static void insert(FirstTry *heap, Header *block, size_t order) {
    *block = (Header){order, heap->free_lists[order]};
    heap->free_lists[order] = block;
}

void *heap_create(size_t basic_block_size, size_t memory_size) {
    const size_t order = order_holding(memory_size);
    FirstTry *const heap = calloc(1, sizeof *heap);
    if (!heap || !(heap->memory = malloc((size_t)1 << order))) {
        free(heap);
        return NULL;
    }
    heap->least_order = order_holding(basic_block_size);
    insert(heap, (Header *)heap->memory, order);
    return heap;
}

void heap_destroy(void *heap) {
    free(((FirstTry *)heap)->memory);
    free(heap);
}

void *heap_alloc(void *context, size_t size) {
    FirstTry *const heap = context;
    size_t wanted = order_holding(size + sizeof(Header) > size ? size + sizeof(Header) : size);
    wanted = wanted > heap->least_order ? wanted : heap->least_order;
    for (size_t order = wanted; order < ORDERS; order++) {
        Header *const block = heap->free_lists[order];
        if (!block)
            continue;
        heap->free_lists[order] = block->next;
        for (; order > wanted; order--)
            insert(heap, (Header *)((char *)block + ((size_t)1 << (order - 1))), order - 1);
        block->order = wanted;
        return block + 1;
    }
    return NULL;
}

void heap_free(void *heap, void *block) {
    Header *const header = (Header *)block - 1;
    insert(heap, header, header->order);
}
