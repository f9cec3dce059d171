/* The functions that allocate and free. Each tries this thread's cache, and then blocks.c.
 *
 * Build it with -fno-builtin, or the compiler may turn malloc and memset in calloc into calloc.
 */
#include "malloc/blocks.h"
#include "malloc/recorder.h"
#include "malloc/threads.h"

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

/* Older headers lack the first two, and newer ones the last. */
void free_sized(void *block, size_t size);
void free_aligned_sized(void *block, size_t alignment, size_t size);
void cfree(void *block);

/* ---- The general path, recorded. While a trace is written, the fast paths stay shut. ---- */

static OUT_OF_LINE void *serve(size_t size, size_t alignment, Contents contents) {
    const bool recording = recorder_begin();
    void *const block = blocks_alloc(size, alignment, contents);
    if (recording)
        recorder_end(NULL, block, alignment, size);
    else
        threads_allow_fast_paths();
    if (!block)
        errno = ENOMEM;
    return block;
}

static OUT_OF_LINE void serve_free(void *block) {
    if (!block)
        return;
    const bool recording = recorder_begin();
    blocks_free(block, "free");
    if (recording)
        recorder_end(block, NULL, 1, 0);
    else
        threads_allow_fast_paths();
}

static OUT_OF_LINE void *serve_resize(void *block, size_t size) {
    const bool recording = recorder_begin();
    void *const moved = blocks_resize(block, size);
    if (recording)
        recorder_end(moved ? block : NULL, moved, 1, size);
    if (!moved)
        errno = ENOMEM;
    return moved;
}

/* ---- The fast paths ---- */

static ALWAYS_INLINE bool pop(size_t size, Spare *spare) {
    if (!RARELY(size - 1 >= FINE_LIMIT))
        return cache_pop(fast_cache, class_of(size), spare);
    return size - 1 < CACHED_LIMIT && cache_pop(fast_cache, class_of(size), spare);
}

/* The state of a live small block, or NULL for any other pointer. */
static inline State *state_if_live(Listing listing, const void *block) {
    State *const state = RARELY(listing <= 0) ? NULL : slab_state(slab_listed(listing), block);
    return RARELY(!state) || RARELY(state_read(state) != STATE_LIVE) ? NULL : state;
}

EXPORTED void *malloc(size_t size) {
    Spare spare;
    if (RARELY(!pop(size, &spare)))
        return serve(size, 1, ANY_CONTENTS);
    state_write(spare.state, STATE_LIVE);
    return spare.block;
}

EXPORTED void free(void *block) {
    const Listing listing = directory_get(block);
    State *const state = state_if_live(listing, block);
    Cache *const cache = fast_cache;
    if (RARELY(!state) ||
        RARELY(!cache_push(cache, cache_bin_for(cache, slab_listed(listing), class_listed(listing)),
                           (Spare){block, state})))
        serve_free(block);
}

/* SIZE_MAX, which is refused, if it overflows. */
static size_t product(size_t count, size_t size) {
    size_t total;
    return __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total;
}

EXPORTED void *calloc(size_t count, size_t size) {
    const size_t total = product(count, size);
    Spare spare;
    if (RARELY(!pop(total, &spare)))
        return serve(total, 1, ZEROED);
    const bool is_zeros = state_read(spare.state) == STATE_ZEROS;
    state_write(spare.state, STATE_LIVE);
    return is_zeros ? spare.block : memset(spare.block, 0, total);
}

/* As in glibc, a size of 0 frees the block. */
EXPORTED void *realloc(void *block, size_t size) {
    if (!block)
        return malloc(size);
    if (size == 0) {
        free(block);
        return NULL;
    }
    const Listing listing = directory_get(block);
    if (!state_if_live(listing, block) || fast_cache == &closed_cache)
        return serve_resize(block, size);
    const size_t usable = slab_listed(listing)->block_size;
    if (blocks_can_stay(usable, size))
        return block;
    Spare spare;
    if (!pop(size, &spare))
        return serve_resize(block, size);
    state_write(spare.state, STATE_LIVE);
    memcpy(spare.block, block, smaller(size, usable));
    free(block);
    return spare.block;
}

/* ---- The rest of the family ---- */

EXPORTED void *reallocarray(void *block, size_t count, size_t size) {
    return realloc(block, product(count, size));
}

static bool is_power_of_two(size_t value) {
    return value != 0 && (value & (value - 1)) == 0;
}

EXPORTED void *aligned_alloc(size_t alignment, size_t size) {
    if (is_power_of_two(alignment))
        return serve(size, alignment, ANY_CONTENTS);
    errno = EINVAL;
    return NULL;
}

EXPORTED int posix_memalign(void **result, size_t alignment, size_t size) {
    if (!is_power_of_two(alignment) || alignment < sizeof(void *))
        return EINVAL;
    const int saved = errno;
    void *const block = serve(size, alignment, ANY_CONTENTS);
    errno = saved;
    if (!block)
        return ENOMEM;
    *result = block;
    return 0;
}

/* As in glibc, the alignment rounds up to a power of two. If there is none, it wraps to 0. */
EXPORTED void *memalign(size_t alignment, size_t size) {
    size_t rounded = 1;
    while (rounded != 0 && rounded < alignment)
        rounded *= 2;
    return aligned_alloc(rounded, size);
}

EXPORTED void *valloc(size_t size) {
    return serve(size, os_page_size(), ANY_CONTENTS);
}

EXPORTED void *pvalloc(size_t size) {
    return valloc(size > PTRDIFF_MAX ? size : round_up(size, os_page_size()));
}

EXPORTED size_t malloc_usable_size(void *block) {
    return block ? blocks_size(block, "malloc_usable_size") : 0;
}

EXPORTED void free_sized(void *block, size_t size) {
    (void)size;
    free(block);
}

EXPORTED void free_aligned_sized(void *block, size_t alignment, size_t size) {
    (void)alignment, (void)size;
    free(block);
}

EXPORTED void cfree(void *block) {
    free(block);
}

/* A program that wraps malloc calls glibc by these names, and may mix them with the first ones. */
SECOND_NAME(__libc_malloc, malloc);
SECOND_NAME(__libc_calloc, calloc);
SECOND_NAME(__libc_realloc, realloc);
SECOND_NAME(__libc_free, free);
SECOND_NAME(__libc_cfree, cfree);
SECOND_NAME(__libc_memalign, memalign);
SECOND_NAME(__libc_valloc, valloc);
SECOND_NAME(__libc_pvalloc, pvalloc);
SECOND_NAME(__posix_memalign, posix_memalign);

/* ---- The process. Allocating needs none of this, so it works before and after. ---- */

__attribute__((constructor)) static void at_start(void) {
    arena_is_limited();
    lock_at_start();
    recorder_at_start();
}

__attribute__((destructor)) static void at_exit(void) {
    recorder_at_exit();
}
