#include "classic/textbook.h"

#include <stdint.h>
#include <stdlib.h>

/* The smallest order whose blocks have at least `size` bytes. */
static size_t order_for(const Textbook *allocator, size_t size) {
    size_t order = 0;
    while (allocator->basic_block_size << order < size)
        order++;
    return order;
}

static BlockHeader *block_at(const Textbook *allocator, size_t offset) {
    return (BlockHeader *)(allocator->memory + offset);
}

static void insert(Textbook *allocator, BlockHeader *block, size_t order) {
    BlockHeader *const first = allocator->free_lists[order];
    *block = (BlockHeader){allocator->basic_block_size << order, true, first, NULL};
    if (first)
        first->previous = block;
    allocator->free_lists[order] = block;
}

static void unlink_block(Textbook *allocator, BlockHeader *block, size_t order) {
    if (block->previous)
        block->previous->next = block->next;
    else
        allocator->free_lists[order] = block->next;
    if (block->next)
        block->next->previous = block->previous;
    block->free = false;
}

/* A block's buddy is at the same offset, with the bit of their size flipped. NULL past the end. */
static BlockHeader *buddy_of(const Textbook *allocator, const BlockHeader *block) {
    const size_t offset = (size_t)((const char *)block - allocator->memory) ^ block->size;
    return offset < allocator->memory_size ? block_at(allocator, offset) : NULL;
}

Textbook *textbook_create(size_t basic_block_size, size_t memory_size) {
    const uint64_t limit =
        SIZE_MAX / 4 < 1ULL << TEXTBOOK_ORDERS ? SIZE_MAX / 4 : 1ULL << TEXTBOOK_ORDERS;
    if (basic_block_size == 0 || memory_size == 0 || basic_block_size > limit ||
        memory_size > limit)
        return NULL;
    size_t basic = 1;
    while (basic < basic_block_size || basic < sizeof(BlockHeader))
        basic *= 2;
    memory_size = (memory_size + basic - 1) / basic * basic;

    Textbook *const allocator = malloc(sizeof *allocator);
    if (!allocator)
        return NULL;
    *allocator = (Textbook){basic, memory_size, malloc(memory_size), {NULL}};
    if (!allocator->memory) {
        free(allocator);
        return NULL;
    }
    /* One block for each bit of the memory size, the largest first. */
    size_t offset = 0;
    for (size_t order = order_for(allocator, memory_size) + 1; order-- > 0;) {
        if (memory_size & (basic << order)) {
            insert(allocator, block_at(allocator, offset), order);
            offset += basic << order;
        }
    }
    return allocator;
}

void textbook_destroy(Textbook *allocator) {
    if (allocator)
        free(allocator->memory);
    free(allocator);
}

void *textbook_alloc(Textbook *allocator, size_t size) {
    if (size > allocator->memory_size - sizeof(BlockHeader))
        return NULL;
    const size_t wanted = order_for(allocator, size + sizeof(BlockHeader));
    size_t order = wanted;
    while (order < TEXTBOOK_ORDERS && !allocator->free_lists[order])
        order++;
    if (order == TEXTBOOK_ORDERS)
        return NULL;

    BlockHeader *const block = allocator->free_lists[order];
    unlink_block(allocator, block, order);
    while (order > wanted) {
        order--;
        block->size /= 2;
        insert(allocator, (BlockHeader *)((char *)block + block->size), order);
    }
    return block + 1;
}

void textbook_free(Textbook *allocator, void *address) {
    if (!address)
        return;
    BlockHeader *block = (BlockHeader *)address - 1;
    size_t order = order_for(allocator, block->size);
    BlockHeader *buddy = buddy_of(allocator, block);
    while (buddy && buddy->free && buddy->size == block->size) {
        unlink_block(allocator, buddy, order);
        if (buddy < block)
            block = buddy;
        block->size *= 2;
        order++;
        buddy = buddy_of(allocator, block);
    }
    insert(allocator, block, order);
}
