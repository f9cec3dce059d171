#include "malloc/huge.h"

#include "malloc/directory.h"

/* A block is listed under the chunk in which it starts, by its size plus its place in that chunk,
 * counted in PLACEs. It is at least a chunk long, so no other block starts there. */
enum { PLACE = CHUNK_SIZE / IS_REGION };

static atomic_size_t block_count, byte_count;

static size_t mapped_size(size_t size) {
    return round_up(larger(size, CHUNK_SIZE), os_page_size());
}

static void list(const void *block, size_t size) {
    directory_set(block, 1, -(Listing)(size + (uintptr_t)block % CHUNK_SIZE / PLACE));
    block_count++;
    byte_count += size;
}

/* This comes before the addresses are given up, since another thread may map them at once. */
static void unlist(const void *block, size_t size) {
    directory_set(block, 1, 0);
    block_count--;
    byte_count -= size;
}

void *huge_alloc(size_t size, size_t alignment) {
    size = mapped_size(size);
    void *const block = os_map(size, alignment);
    if (!block)
        return NULL;
    if (!directory_prepare(block, 1)) {
        os_unmap(block, size);
        return NULL;
    }
    list(block, size);
    return block;
}

size_t huge_size(const void *block, const char *call) {
    const Listing listed = -directory_get(block);
    if (listed <= 0 || (uintptr_t)(listed % PLACE * PLACE) != (uintptr_t)block % CHUNK_SIZE)
        os_die(call, "double free or invalid pointer");
    return (size_t)(listed - listed % PLACE);
}

void huge_free(void *block, const char *call) {
    const size_t size = huge_size(block, call);
    unlist(block, size);
    os_unmap(block, size);
}

void *huge_resize(void *block, size_t size, const char *call) {
    const size_t old_size = huge_size(block, call);
    size = mapped_size(size);
    if (size == old_size)
        return block;
    Leaf *const spare = directory_take_spare();
    if (!spare)
        return NULL;
    unlist(block, old_size);
    void *const moved = os_remap(block, old_size, size);
    directory_prepare_with(spare, moved ? moved : block);
    list(moved ? moved : block, moved ? size : old_size);
    return moved;
}

HugeTotal huge_total(void) {
    return (HugeTotal){block_count, byte_count};
}
