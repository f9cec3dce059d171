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

static void use_or_keep(Leaf *spare, size_t number) {
    if (!install(&directory[number], spare) && !install(&spare_leaf, spare))
        os_unmap(spare, sizeof *spare);
}

void directory_prepare_with(Leaf *spare, const void *address) {
    use_or_keep(spare, leaf_number(address));
}

bool directory_prepare(const void *start, size_t size) {
    for (size_t number = leaf_number(start); number <= leaf_number((const char *)start + size - 1);
         number++) {
        if (number < LEAVES && directory[number])
            continue;
        Leaf *const spare = number < LEAVES ? directory_take_spare() : NULL;
        if (!spare)
            return false;
        use_or_keep(spare, number);
    }
    return true;
}

void directory_set(const void *start, size_t size, Listing listing) {
    const uintptr_t last = ((uintptr_t)start + size - 1) / CHUNK_SIZE;
    for (uintptr_t chunk = (uintptr_t)start / CHUNK_SIZE; chunk <= last; chunk++)
        atomic_store_explicit(&directory[chunk / LEAF_CHUNKS]->chunks[chunk % LEAF_CHUNKS], listing,
                              memory_order_release);
}
