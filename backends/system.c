/* The malloc of this process, whichever that is. */
#include "backends/backend.h"

#include <stdlib.h>

#ifdef __linux__
#include <malloc.h>
#endif

/* libc may answer a size of 0 with NULL, or free the block, so it is asked for at least 1. */
static void *system_alloc(void *context, size_t size) {
    (void)context;
    return malloc(size ? size : 1);
}

static void system_free(void *context, void *block, size_t size) {
    (void)context, (void)size;
    free(block);
}

static void *system_realloc(void *context, void *block, size_t old_size, size_t size) {
    (void)context, (void)old_size;
    return realloc(block, size ? size : 1);
}

static void *system_aligned_alloc(void *context, size_t alignment, size_t size) {
    (void)context;
    void *block = NULL;
    alignment = alignment < sizeof block ? sizeof block : alignment;
    return posix_memalign(&block, alignment, size ? size : 1) == 0 ? block : NULL;
}

static void complete_setup(Setup *setup) {
    *setup = (Setup){.backend = setup->backend};
}

static BuddyStatus open_heap(const Setup *setup, Heap *heap) {
    (void)setup;
    *heap = (Heap){system_alloc, system_free, system_realloc, system_aligned_alloc, NULL};
    return BUDDY_OK;
}

static void close_heap(void *context) {
    (void)context;
}

#ifdef __linux__ /* POSIX has no way to ask */
static size_t block_size(void *context, void *block) {
    (void)context;
    return malloc_usable_size(block);
}
#endif

const Backend system_backend = {
    .name = "system",
    .description = "this process's malloc",
    .has_realloc = true,
    .complete_setup = complete_setup,
    .open = open_heap,
    .close = close_heap,
#ifdef __linux__
    .block_size = block_size,
#endif
};
