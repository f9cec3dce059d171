/* The textbook allocator. It has neither realloc nor aligned requests, so they are built here on
 * its alloc and free, as its user would build them. */
#include "classic/textbook.h"
#include "backends/backend.h"
#include "backends/pages.h"

/* An aligned pointer has a stand-in header of size 0, which leads to the real one. */
static BlockHeader *header_of(void *block) {
    BlockHeader *const header = (BlockHeader *)block - 1;
    return header->size != 0 ? header : header->next;
}

static size_t padding_for(size_t alignment) {
    return sizeof(BlockHeader) + alignment;
}

static void *textbook_heap_alloc(void *context, size_t size) {
    return textbook_alloc(context, size);
}

static void textbook_heap_free(void *context, void *block, size_t size) {
    (void)size;
    textbook_free(context, header_of(block) + 1);
}

static void *textbook_heap_realloc(void *context, void *block, size_t old_size, size_t size) {
    BlockHeader *const header = header_of(block);
    if (size <= (size_t)((char *)header + header->size - (char *)block))
        return block;
    void *const moved = textbook_alloc(context, size);
    if (moved) {
        memcpy(moved, block, old_size);
        textbook_free(context, header + 1);
    }
    return moved;
}

static void *dry_realloc(void *context, void *block, size_t old_size, size_t size) {
    (void)old_size;
    return textbook_heap_realloc(context, block, 0, size);
}

static void *textbook_heap_aligned_alloc(void *context, size_t alignment, size_t size) {
    char *const start = textbook_alloc(context, padding_for(alignment) + size);
    if (!start)
        return NULL;
    char *block = start + sizeof(BlockHeader);
    block += (0 - (uintptr_t)block) & (alignment - 1);
    ((BlockHeader *)block)[-1] = (BlockHeader){.next = (BlockHeader *)start - 1};
    return block;
}

static void complete_setup(Setup *setup) {
    size_t least = BUDDY_MIN_BASIC_BLOCK_SIZE;
    while (least < sizeof(BlockHeader))
        least *= 2;
    setup_round_sizes(setup, least);
    setup->merge = BUDDY_MERGE_EAGER;
    setup->fit = BUDDY_FIT_POWER_OF_TWO;
}

static BuddyStatus open_heap(const Setup *setup, Heap *heap) {
    Textbook *const allocator = textbook_create(setup->basic_block_size, setup->memory_size);
    if (!allocator)
        return BUDDY_NO_MEMORY;
    if (setup->huge_pages)
        pages_prefer_huge(allocator->memory, allocator->memory_size);
    *heap = (Heap){textbook_heap_alloc, textbook_heap_free,
                   setup->is_dry ? dry_realloc : textbook_heap_realloc, textbook_heap_aligned_alloc,
                   allocator};
    return BUDDY_OK;
}

static void close_heap(void *context) {
    textbook_destroy(context);
}

static size_t block_size(void *context, void *block) {
    (void)context;
    return header_of(block)->size;
}

static bool block_at(const void *context, uint64_t offset, BuddyBlock *block) {
    const Textbook *const allocator = context;
    if (offset >= allocator->memory_size)
        return false;
    const BlockHeader *const header = (const BlockHeader *)(allocator->memory + offset);
    *block = (BuddyBlock){offset, header->size, header->free ? BUDDY_BLOCK_FREE : BUDDY_BLOCK_LIVE};
    return true;
}

static uint64_t offset_of(const void *context, void *block) {
    return (uint64_t)((char *)header_of(block) - ((const Textbook *)context)->memory);
}

static size_t overhead(size_t alignment) {
    return sizeof(BlockHeader) + (alignment > 1 ? padding_for(alignment) : 0);
}

const Backend textbook_backend = {
    .name = "textbook",
    .has_region = true,
    .has_huge_pages = true,
    .inside = &(const Inside){block_at, offset_of, overhead},
    .complete_setup = complete_setup,
    .open = open_heap,
    .close = close_heap,
    .block_size = block_size,
};
