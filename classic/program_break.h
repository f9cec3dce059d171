/* The one way in which the course allocators get memory. */
#ifndef CLASSIC_PROGRAM_BREAK_H
#define CLASSIC_PROGRAM_BREAK_H

#include <stddef.h>
#include <stdint.h>
#include <unistd.h>

/* Takes `size` bytes at a multiple of `alignment` from sbrk, or returns NULL. It asks where the
 * break is each time, since stdio or malloc may have moved it. */
static inline void *take_from_break(size_t size, size_t alignment) {
    const size_t padding = (0 - (uintptr_t)sbrk(0)) % alignment;
    if (size > INTPTR_MAX - padding) /* sbrk would take it as negative, and shrink the heap */
        return NULL;
    char *const start = sbrk((intptr_t)(padding + size));
    return (intptr_t)start == -1 ? NULL : start + padding;
}

#endif
