#include "cli/textbook_heap.h"

#include <string.h>

/* An aligned pointer has a stand-in header of size 0, which leads to the real one. */
BlockHeader *textbook_heap_header(void *block) {
    BlockHeader *const header = (BlockHeader *)block - 1;
    return header->size != 0 ? header : header->next;
}

size_t textbook_heap_padded(size_t alignment, size_t size) {
    return sizeof(BlockHeader) + alignment + size;
}

static void *heap_alloc(void *context, size_t size) {
    return textbook_alloc(context, size);
}

static void heap_free(void *context, void *block, size_t size) {
    (void)size;
    textbook_free(context, textbook_heap_header(block) + 1);
}

static void *heap_realloc(void *context, void *block, size_t old_size, size_t size) {
    BlockHeader *const header = textbook_heap_header(block);
    if (size <= (size_t)((char *)header + header->size - (char *)block))
        return block;
    void *const moved = textbook_alloc(context, size);
    if (moved) {
        memcpy(moved, block, old_size);
        textbook_free(context, header + 1);
    }
    return moved;
}

static void *heap_aligned_alloc(void *context, size_t alignment, size_t size) {
    char *const start = textbook_alloc(context, textbook_heap_padded(alignment, size));
    if (!start)
        return NULL;
    char *block = start + sizeof(BlockHeader);
    block += (0 - (uintptr_t)block) & (alignment - 1);
    ((BlockHeader *)block)[-1] = (BlockHeader){.next = (BlockHeader *)start - 1};
    return block;
}

Heap textbook_heap(Textbook *allocator) {
    return (Heap){heap_alloc, heap_free, heap_realloc, heap_aligned_alloc, allocator};
}
