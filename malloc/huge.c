#include "malloc/huge.h"

#include "malloc/table.h"

/* A table, not a header, so that a wrong pointer is recognised without being followed. */
static Table sizes;

void *huge_alloc(size_t size, size_t alignment) {
    size = round_up(size, os_page_size());
    void *const block = os_map(size, alignment);
    if (!block)
        return NULL;
    os_lock();
    const bool noted = table_put(&sizes, block, size);
    os_unlock();
    if (!noted)
        os_unmap(block, size);
    return noted ? block : NULL;
}

size_t huge_size(const void *block, const char *call) {
    os_lock();
    const size_t size = (size_t)table_get(&sizes, block);
    os_unlock();
    if (size == 0)
        os_die(call, "double free or invalid pointer");
    return size;
}

void huge_free(void *block, const char *call) {
    os_lock();
    const size_t size = huge_size(block, call);
    table_take(&sizes, block);
    os_unlock();
    os_unmap(block, size);
}

/* The lock is held throughout, lest another thread map the old address while it is in the table. */
void *huge_resize(void *block, size_t size, const char *call) {
    size = round_up(size, os_page_size());
    os_lock();
    const size_t old_size = huge_size(block, call);
    void *const moved = size == old_size ? block : os_remap(block, old_size, size);
    if (moved) {
        table_take(&sizes, block);
        table_put(&sizes, moved, size);
    }
    os_unlock();
    return moved;
}
