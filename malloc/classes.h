/* The sizes of small blocks: steps of 16 bytes up to 1 KiB, and then eight sizes for each doubling,
 * 1152, 1280 and so on. Each is a size class. */
#ifndef MALLOC_CLASSES_H
#define MALLOC_CLASSES_H

#include "malloc/os.h"

enum {
    GRAIN = 16,
    FINE_BITS = 10,
    FINE_LIMIT = 1 << FINE_BITS,
    STEP_BITS = 3,
    SMALL_LIMIT = 1 << SMALL_BITS,
    CLASSES = FINE_LIMIT / GRAIN + ((SMALL_BITS - FINE_BITS) << STEP_BITS),
};

/* For sizes from 1 to SMALL_LIMIT. */
static inline size_t class_of(size_t size) {
    const size_t last = size - 1;
    if (!RARELY(last >= FINE_LIMIT))
        return last / GRAIN;
    const size_t top = 31 ^ (size_t)__builtin_clz((unsigned)last);
    return FINE_LIMIT / GRAIN + ((top - FINE_BITS - 1) << STEP_BITS) + (last >> (top - STEP_BITS));
}

static inline size_t size_of_class(size_t size_class) {
    if (size_class < FINE_LIMIT / GRAIN)
        return (size_class + 1) * GRAIN;
    const size_t steps = 1 << STEP_BITS;
    const size_t coarse = size_class - FINE_LIMIT / GRAIN;
    return (steps + coarse % steps + 1) << (FINE_BITS - STEP_BITS + coarse / steps);
}

#endif
