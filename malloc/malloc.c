/* The drop-in malloc's public functions. A request goes one of three ways:
 *
 *   small, up to 64 KiB   a slab of this thread's heap     slabs.c, threads.c
 *   large, up to 8 MiB    whole chunks of a buddy region   regions.c
 *   huge                  a mapping of its own             huge.c
 *
 * Build it with -fno-builtin, or the compiler may turn malloc and memset in calloc into calloc.
 */
#include "malloc/huge.h"
#include "malloc/recorder.h"
#include "malloc/threads.h"

#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define EXPORTED __attribute__((visibility("default")))

typedef enum { ANY_CONTENTS, ZEROED } Contents;

/* ---- The general paths ---- */

static void *allocate_small(size_t size, size_t alignment, Contents contents) {
    /* Slabs start on chunks, and a multiple of the alignment has a class that is one too. */
    bool is_zero = false;
    void *const block = threads_alloc(class_of(round_up(size, alignment)), &is_zero);
    return block && contents == ZEROED && !is_zero ? memset(block, 0, size) : block;
}

static void *allocate_large(size_t size, size_t alignment, Contents contents) {
    char *const block = regions_alloc(size, alignment, FOR_LARGE_BLOCK);
    for (size_t at = 0; block && contents == ZEROED && at < size; at += CHUNK_SIZE)
        if (!regions_was_fresh(block + at))
            memset(block + at, 0, size - at < CHUNK_SIZE ? size - at : CHUNK_SIZE);
    return block;
}

static void *try_allocate(size_t size, size_t alignment, Contents contents) {
    const size_t needed = size > alignment ? size : alignment;
    if (needed <= SMALL_LIMIT)
        return allocate_small(size, alignment, contents);
    void *const block = needed <= LARGE_LIMIT ? allocate_large(size, alignment, contents) : NULL;
    return block ? block : huge_alloc(size, alignment);
}

static bool trim(void) {
    threads_trim();
    return regions_trim();
}

static void *allocate(size_t size, size_t alignment, Contents contents) {
    if (size > PTRDIFF_MAX)
        return NULL;
    size += size == 0;
    void *block = try_allocate(size, alignment, contents);
    if (!block && trim())
        block = try_allocate(size, alignment, contents);
    /* What is left of the address space may be too little for a region, yet enough for this. */
    return block ? block : huge_alloc(size, alignment);
}

/* The slab of a live small block, or NULL for any pointer outside the slabs. Aborts for others. */
static inline Slab *checked_slab(const void *block, const char *call) {
    Slab *const slab = slab_of(block);
    if (slab && !slab_has_block(slab, block))
        os_die(call, "invalid pointer");
    if (slab && is_marked_free(block))
        os_die(call, "double free");
    return slab;
}

static size_t usable_size(const void *block, const char *call) {
    const Slab *const slab = checked_slab(block, call);
    return slab               ? slab->block_size
           : region_of(block) ? regions_size(block, call)
                              : huge_size(block, call);
}

static void release(void *block, const char *call) {
    Slab *const slab = checked_slab(block, call);
    if (slab)
        threads_free(slab, block);
    else if (region_of(block))
        regions_free(block, call);
    else
        huge_free(block, call);
}

static bool can_stay(size_t usable, size_t size) {
    return size <= usable && size + GRAIN >= usable / 2;
}

static void *resize(void *block, size_t size) {
    const size_t usable = usable_size(block, "realloc");
    if (size > PTRDIFF_MAX)
        return NULL;
    void *moved =
        !region_of(block) && size > SMALL_LIMIT ? huge_resize(block, size, "realloc") : NULL;
    if (moved || can_stay(usable, size))
        return moved ? moved : block;
    /* A large block that grows gets room to grow again, which costs nothing until it is used. */
    const bool has_headroom = size > usable && size > SMALL_LIMIT && size <= LARGE_LIMIT;
    moved = allocate(has_headroom ? size + size / 4 : size, 1, ANY_CONTENTS);
    if (!moved)
        return size <= usable ? block : NULL;
    memcpy(moved, block, size < usable ? size : usable);
    release(block, "realloc");
    return moved;
}

/* ---- The same, recorded. While a trace is written, the fast paths stay shut. ---- */

static OUT_OF_LINE void *serve(size_t size, size_t alignment, Contents contents) {
    const bool recording = recorder_begin();
    void *const block = allocate(size, alignment, contents);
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
    release(block, "free");
    if (recording)
        recorder_end(block, NULL, 1, 0);
}

static OUT_OF_LINE void *serve_resize(void *block, size_t size) {
    const bool recording = recorder_begin();
    void *const moved = resize(block, size);
    if (recording)
        recorder_end(moved ? block : NULL, moved, 1, size);
    if (!moved)
        errno = ENOMEM;
    return moved;
}

/* ---- The fast paths: no lock, no atomic write ---- */

/* This thread's slab for `size`, if it has a free block. */
static inline Slab *ready_slab(size_t size) {
    if (RARELY(size - 1 >= SMALL_LIMIT))
        return NULL;
    Slab *const slab = fast_heap->current[class_of(size)];
    return RARELY(!slab->free) ? NULL : slab;
}

/* The slab of a live block of this thread's. */
static inline Slab *own_slab(const void *block) {
    Slab *const slab = slab_of(block);
    if (RARELY(!slab) || RARELY(slab->owner != fast_heap) || RARELY(!slab_has_block(slab, block)) ||
        RARELY(is_marked_free(block)))
        return NULL;
    return slab;
}

EXPORTED void *malloc(size_t size) {
    Slab *const slab = ready_slab(size);
    return slab ? slab_pop(slab) : serve(size, 1, ANY_CONTENTS);
}

EXPORTED void free(void *block) {
    Slab *const slab = own_slab(block);
    if (slab)
        slab_push(slab, block);
    else
        serve_free(block);
}

/* SIZE_MAX, which is refused, if it overflows. */
static size_t product(size_t count, size_t size) {
    size_t total;
    return __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total;
}

EXPORTED void *calloc(size_t count, size_t size) {
    const size_t total = product(count, size);
    Slab *const slab = ready_slab(total);
    return slab ? memset(slab_pop(slab), 0, total) : serve(total, 1, ZEROED);
}

/* As in glibc, a size of 0 frees the block. */
EXPORTED void *realloc(void *block, size_t size) {
    if (!block)
        return malloc(size);
    if (size == 0) {
        free(block);
        return NULL;
    }
    Slab *const slab = own_slab(block);
    if (slab && can_stay(slab->block_size, size))
        return block;
    Slab *const target = slab ? ready_slab(size) : NULL;
    if (!target)
        return serve_resize(block, size);
    void *const moved =
        memcpy(slab_pop(target), block, size < slab->block_size ? size : slab->block_size);
    slab_push(slab, block);
    return moved;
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
    return block ? usable_size(block, "malloc_usable_size") : 0;
}

/* `pad` is about the top of glibc's heap, which has no counterpart here. */
EXPORTED int malloc_trim(size_t pad) {
    (void)pad;
    return trim();
}

/* ---- The process. Allocating needs none of this, so it works before and after. ---- */

/* In a child, the heaps of the parent's other threads may be half changed, so they stay owned for
 * ever. */
__attribute__((constructor)) static void at_start(void) {
    pthread_atfork(os_lock, os_unlock, os_unlock);
    recorder_at_start();
}

__attribute__((destructor)) static void at_exit(void) {
    recorder_at_exit();
}
