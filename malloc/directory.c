#include "malloc/directory.h"

_Atomic(Leaf *) directory[LEAVES];

static _Atomic(Leaf *) spare_leaf;

static size_t leaf_number(const void *address) {
    return (uintptr_t)address / CHUNK_SIZE / LEAF_CHUNKS;
}

static bool install(_Atomic(Leaf *) *place, Leaf *leaf) {
    Leaf *none = NULL;
    return atomic_compare_exchange_strong(place, &none, leaf);
}

Leaf *directory_take_spare(void) {
    Leaf *const spare = atomic_exchange(&spare_leaf, NULL);
    return spare ? spare : os_map(sizeof *spare, 1);
}

void directory_prepare_with(Leaf *spare, const void *address) {
    if (!install(&directory[leaf_number(address)], spare) && !install(&spare_leaf, spare))
        os_unmap(spare, sizeof *spare);
}

static bool prepare_leaf(const void *address) {
    if (leaf_number(address) >= LEAVES)
        return false;
    Leaf *const spare = directory[leaf_number(address)] ? NULL : directory_take_spare();
    if (spare)
        directory_prepare_with(spare, address);
    return directory[leaf_number(address)];
}

/* No range that we list is as long as a leaf's, so it touches two at most. */
bool directory_prepare(const void *start, size_t size) {
    return prepare_leaf(start) && prepare_leaf((const char *)start + size - 1);
}

void directory_set(const void *start, size_t size, Listing listing) {
    const uintptr_t last = ((uintptr_t)start + size - 1) / CHUNK_SIZE;
    for (uintptr_t chunk = (uintptr_t)start / CHUNK_SIZE; chunk <= last; chunk++)
        atomic_store_explicit(&directory[chunk / LEAF_CHUNKS]->chunks[chunk % LEAF_CHUNKS], listing,
                              memory_order_release);
}
