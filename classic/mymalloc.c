#include "mymalloc.h"

#include "program_break.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

enum { PAGE_SIZE = 1 << MAX_ORDER, HEADER_SIZE = sizeof(uint32_t) };

FreeBlock *free_list_start[MAX_ORDER + 1];
static void *heap_start;

/* The link that leads to `block`, or to where it would be in address order. */
static FreeBlock **link_to(const void *block, uint32_t order) {
    FreeBlock **link = &free_list_start[order];
    while (*link && (uintptr_t)*link < (uintptr_t)block)
        link = &(*link)->next;
    return link;
}

static void insert(void *address, uint32_t order) {
    FreeBlock *const block = address;
    FreeBlock **const link = link_to(block, order);
    block->next = *link;
    *link = block;
}

static bool remove_if_free(const void *block, uint32_t order) {
    FreeBlock **const link = link_to(block, order);
    if (!*link || *link != block)
        return false;
    *link = (*link)->next;
    return true;
}

static char *take_first(uint32_t order) {
    FreeBlock *const block = free_list_start[order];
    free_list_start[order] = block->next;
    return (char *)block;
}

/* A block starts at a multiple of its size, so its buddy's address differs in that one bit. */
static char *buddy_of(char *block, uint32_t order) {
    const size_t size = (size_t)1 << order;
    return (uintptr_t)block & size ? block - size : block + size;
}

void *grow_heap(void) {
    void *const page = take_from_break(PAGE_SIZE, PAGE_SIZE);
    if (!page)
        return NULL;
    if (!heap_start)
        heap_start = page;
    insert(page, MAX_ORDER);
    return page;
}

void *my_malloc(uint32_t size) {
    if (size == 0 || size > PAGE_SIZE - HEADER_SIZE)
        return NULL;
    uint32_t wanted = 0;
    while (1U << wanted < size + HEADER_SIZE)
        wanted++;

    uint32_t order = wanted;
    while (order < MAX_ORDER && !free_list_start[order])
        order++;
    if (!free_list_start[order] && !grow_heap())
        return NULL;

    char *const block = take_first(order);
    while (order > wanted) {
        order--;
        insert(buddy_of(block, order), order);
    }
    memcpy(block, &wanted, HEADER_SIZE);
    return block + HEADER_SIZE;
}

void my_free(void *p) {
    if (!p)
        return;
    char *block = (char *)p - HEADER_SIZE;
    uint32_t order;
    memcpy(&order, block, HEADER_SIZE);
    for (; order < MAX_ORDER && remove_if_free(buddy_of(block, order), order); order++)
        if (buddy_of(block, order) < block)
            block = buddy_of(block, order);
    insert(block, order);
}

uintptr_t heap_offset(const void *p) {
    return (uintptr_t)p - (uintptr_t)heap_start;
}

void printAll(void) {
    for (int order = 0; order <= MAX_ORDER; order++) {
        printf("%d:", order);
        if (!free_list_start[order])
            fputs("\tEmpty list.", stdout);
        for (const FreeBlock *block = free_list_start[order]; block; block = block->next)
            printf("\t0x%" PRIxPTR, heap_offset(block));
        putchar('\n');
    }
}
