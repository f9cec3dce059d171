#include "vmm.h"

#include "program_break.h"

#include <stdio.h>

enum { FREE = 'f', OCCUPIED = 'o' };

/* The dummy head of a circular list, which is in address order. */
static struct meta_data head = {0, OCCUPIED, &head, &head};

static void insert_after(struct meta_data *before, void *address, size_t size, char state) {
    struct meta_data *const block = address;
    *block = (struct meta_data){size, state, before->next, before};
    before->next->prev = block;
    before->next = block;
}

/* - Take the first free block that is large enough.
 * - If what is left holds a header, split that off as a free block, even one of 0 bytes.
 * - If no block fits, get a new one from sbrk, and put it at the end. */
void *mm_malloc(size_t size) {
    for (struct meta_data *block = head.next; block != &head; block = block->next) {
        if (block->free != FREE || block->size < size)
            continue;
        const size_t left = block->size - size;
        if (left >= sizeof *block) {
            insert_after(block, (char *)(block + 1) + size, left - sizeof *block, FREE);
            block->size = size;
        }
        block->free = OCCUPIED;
        return block + 1;
    }
    if (size > SIZE_MAX - sizeof head)
        return NULL;
    struct meta_data *const block = take_from_break(sizeof *block + size, 1);
    if (!block)
        return NULL;
    insert_after(head.prev, block, size, OCCUPIED);
    return block + 1;
}

/* - Look for the block whose bytes start at `p`.
 * - Mark it free. Nothing merges, and nothing returns to the system. */
void mm_free(void *p) {
    for (struct meta_data *block = head.next; block != &head; block = block->next) {
        if (block + 1 == p) {
            block->free = FREE;
            return;
        }
    }
}

void mm_print(void) {
    size_t number = 1;
    for (const struct meta_data *block = head.next; block != &head; block = block->next)
        printf("Block %02zu: [%s] size = %zu bytes\n", number++,
               block->free == FREE ? "FREE" : "OCCP", block->size);
}
