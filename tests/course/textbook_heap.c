/* The textbook allocator as a plug-in. The tests append this to classic/textbook.c, and edit both.
 */
#include "classic/textbook.h"
#include "memtest_heap.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void *heap_create(size_t basic_block_size, size_t memory_size) {
    return textbook_create(basic_block_size, memory_size);
}

void heap_destroy(void *heap) {
    textbook_destroy(heap);
}

void *heap_alloc(void *heap, size_t size) {
    return textbook_alloc(heap, size);
}

void heap_free(void *heap, void *block) {
    textbook_free(heap, block);
}

#ifdef WITH_REALLOC
void *heap_realloc(void *heap, void *block, size_t size) {
    size_t old_size = ((BlockHeader *)block - 1)->size - sizeof(BlockHeader);
    void *moved = textbook_alloc(heap, size);
    if (moved) {
        memcpy(moved, block, size < old_size ? size : old_size);
        textbook_free(heap, block);
    }
    return moved;
}
#endif
