/* smalloc as a buddy allocator on a fixed heap. A request too large for it gets its own mapping. */
#include "program_break.h"
#include "smalloc_common.h"

#include <string.h>
#include <sys/mman.h>

enum {
    MAX_ORDER = 10,
    SMALLEST_BLOCK = 128,
    LARGEST_BLOCK = SMALLEST_BLOCK << MAX_ORDER,
    HEAP_SIZE = 32 * LARGEST_BLOCK,
    MAPPED = MAX_ORDER + 1, /* stands in for the order of a mapped block */
};

typedef struct Header {
    size_t capacity; /* without this header */
    unsigned order;
    bool is_free;
    struct Header *next;
    struct Header *prev;
} Header;

static char *heap;                /* aligned to its size, so each block is aligned to its own */
static Header *lists[MAPPED + 1]; /* each order's free blocks, then the mapped ones; by address */

static size_t size_of(unsigned order) {
    return (size_t)SMALLEST_BLOCK << order;
}

static Header *buddy_of(Header *block, unsigned order) {
    char *const start = (char *)block;
    return (Header *)((uintptr_t)start & size_of(order) ? start - size_of(order)
                                                        : start + size_of(order));
}

static Header *lower_of(Header *one, Header *other) {
    return one < other ? one : other;
}

static Header *make_block(void *address, unsigned order, bool is_free) {
    Header *const block = address;
    *block = (Header){size_of(order) - sizeof *block, order, is_free, NULL, NULL};
    return block;
}

static void insert(Header *block) {
    Header **link = &lists[block->order];
    for (block->prev = NULL; *link && (uintptr_t)*link < (uintptr_t)block; link = &(*link)->next)
        block->prev = *link;
    block->next = *link;
    if (block->next)
        block->next->prev = block;
    *link = block;
}

static void detach(const Header *block) {
    *(block->prev ? &block->prev->next : &lists[block->order]) = block->next;
    if (block->next)
        block->next->prev = block->prev;
}

static bool have_heap(void) {
    if (heap)
        return true;
    heap = take_from_break(HEAP_SIZE, HEAP_SIZE);
    for (size_t offset = 0; heap && offset < HEAP_SIZE; offset += LARGEST_BLOCK)
        insert(make_block(heap + offset, MAX_ORDER, true));
    return heap != NULL;
}

/* The header of the live block at `p`, or NULL. The bytes before `p` prove nothing once its block
 * has merged or been unmapped, so this goes only by headers that are known to be current. */
static Header *live_block(const void *p) {
    const uintptr_t offset = (uintptr_t)p - (uintptr_t)heap;
    if (!heap || offset >= HEAP_SIZE) {
        Header *mapped = lists[MAPPED];
        while (mapped && mapped + 1 != p)
            mapped = mapped->next;
        return mapped;
    }
    for (unsigned order = MAX_ORDER;; order--) {
        Header *const block = (Header *)(heap + offset / size_of(order) * size_of(order));
        if (block->order == order)
            return block + 1 == p && !block->is_free ? block : NULL;
    }
}

static bool can_merge(Header *block, unsigned order) {
    return order < MAX_ORDER && buddy_of(block, order)->is_free &&
           buddy_of(block, order)->order == order;
}

/* Joins a block that is on no list with its buddy. Only the lower half's header is written. */
static Header *merge(Header *block) {
    Header *const buddy = buddy_of(block, block->order);
    detach(buddy);
    return make_block(lower_of(block, buddy), block->order + 1, false);
}

static void *map_block(size_t size) {
    Header *const block = mmap(NULL, sizeof *block + size, PROT_READ | PROT_WRITE,
                               MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block == MAP_FAILED)
        return NULL;
    *block = (Header){.capacity = size, .order = MAPPED};
    insert(block);
    return block + 1;
}

void *smalloc(size_t size) {
    if (!have_heap() || !is_valid_size(size))
        return NULL;
    const size_t needed = sizeof(Header) + size;
    if (needed > LARGEST_BLOCK)
        return map_block(size);

    unsigned order = 0;
    while (order <= MAX_ORDER && (size_of(order) < needed || !lists[order]))
        order++;
    if (order > MAX_ORDER)
        return NULL;
    Header *const block = lists[order];
    detach(block);
    while (order > 0 && size_of(order - 1) >= needed) {
        order--;
        insert(make_block(buddy_of(block, order), order, true));
    }
    return make_block(block, order, false) + 1;
}

void sfree(void *p) {
    Header *block = p ? live_block(p) : NULL;
    if (!block)
        return;
    if (block->order == MAPPED) {
        detach(block);
        munmap(block, sizeof *block + block->capacity);
        return;
    }
    while (can_merge(block, block->order))
        block = merge(block);
    block->is_free = true;
    insert(block);
}

/* Whether merging would make room for `size` bytes. It merges nothing. */
static bool can_grow(Header *block, size_t size) {
    for (unsigned order = block->order; size_of(order) < sizeof *block + size; order++) {
        if (!can_merge(block, order))
            return false;
        block = lower_of(block, buddy_of(block, order));
    }
    return true;
}

void *srealloc(void *oldp, size_t size) {
    if (!oldp)
        return smalloc(size);
    Header *block = live_block(oldp);
    if (!block || !is_valid_size(size))
        return NULL;
    const size_t kept = size < block->capacity ? size : block->capacity;
    if (block->order == MAPPED ? size == block->capacity : size <= block->capacity)
        return oldp;
    if (block->order != MAPPED && can_grow(block, size)) {
        while (block->capacity < size)
            block = merge(block);
        return memmove(block + 1, oldp, kept);
    }
    void *const p = smalloc(size);
    if (p) {
        memcpy(p, oldp, kept);
        sfree(oldp);
    }
    return p;
}

Census smalloc_census(void) {
    Census census = {0};
    for (size_t offset = 0; heap && offset < HEAP_SIZE;) {
        const Header *const block = (Header *)(heap + offset);
        count_block(&census, block->capacity, block->is_free);
        offset += size_of(block->order);
    }
    for (const Header *mapped = lists[MAPPED]; mapped; mapped = mapped->next)
        count_block(&census, mapped->capacity, false);
    return census;
}

size_t _size_meta_data(void) {
    return sizeof(Header);
}
