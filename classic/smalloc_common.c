#include "smalloc_common.h"

#include <string.h>

void *scalloc(size_t num, size_t size) {
    /* A product over the limit becomes 0, which smalloc refuses too. */
    const size_t total = size != 0 && num <= SMALLOC_MAX_SIZE / size ? num * size : 0;
    void *const p = smalloc(total);
    return p ? memset(p, 0, total) : NULL;
}

size_t _num_free_blocks(void) {
    return smalloc_census().free_blocks;
}

size_t _num_free_bytes(void) {
    return smalloc_census().free_bytes;
}

size_t _num_allocated_blocks(void) {
    return smalloc_census().blocks;
}

size_t _num_allocated_bytes(void) {
    return smalloc_census().bytes;
}

size_t _num_meta_data_bytes(void) {
    return smalloc_census().blocks * _size_meta_data();
}
