#ifndef WORKLOAD_ARRAY_H
#define WORKLOAD_ARRAY_H

#include <stdint.h>
#include <stdlib.h>

/* Returns `array` with room for `needed` items, moved if it had to grow. If memory runs out, it
 * returns NULL and leaves the array as it was. */
static inline void *array_with_room(void *array, size_t *capacity, size_t needed,
                                    size_t item_size) {
    if (needed <= *capacity)
        return array;
    void *const grown =
        needed <= SIZE_MAX / 2 / item_size ? realloc(array, 2 * needed * item_size) : NULL;
    if (grown)
        *capacity = 2 * needed;
    return grown;
}

#endif
