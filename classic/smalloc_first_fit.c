/* smalloc by first fit. Blocks are never aligned, split or merged. */
#include "program_break.h"
#include "smalloc_common.h"

#include <string.h>

/* Packed, because it stands wherever the block before it ends. */
typedef struct __attribute__((packed)) Header {
    size_t size; /* without this header; it never changes */
    struct Header *next;
    bool is_free;
} Header;

/* The dummy head of a list of all blocks. The break only rises, so it is in address order. */
static Header head;

void *smalloc(size_t size) {
    if (!is_valid_size(size))
        return NULL;
    Header *last = &head;
    for (Header *block = head.next; block; last = block, block = block->next) {
        if (block->is_free && block->size >= size) {
            block->is_free = false;
            return block + 1;
        }
    }
    Header *const block = take_from_break(sizeof *block + size, 1);
    if (!block)
        return NULL;
    *block = (Header){size, NULL, false};
    last->next = block;
    return block + 1;
}

void sfree(void *p) {
    if (p)
        ((Header *)p - 1)->is_free = true;
}

void *srealloc(void *oldp, size_t size) {
    if (!oldp)
        return smalloc(size);
    const Header *const old = (Header *)oldp - 1;
    if (!is_valid_size(size) || old->is_free)
        return NULL;
    if (size <= old->size)
        return oldp;
    void *const p = smalloc(size);
    if (p) {
        memcpy(p, oldp, old->size);
        sfree(oldp);
    }
    return p;
}

Census smalloc_census(void) {
    Census census = {0};
    for (const Header *block = head.next; block; block = block->next)
        count_block(&census, block->size, block->is_free);
    return census;
}

size_t _size_meta_data(void) {
    return sizeof(Header);
}
