/* newlib calls its allocator through the functions that end in _r. This file defines every one of
 * them, since a missing one would link newlib's own allocator too, and clash. The header brings the
 * heap, and malloc and the other plain names.
 *
 *     -DBUDDY_HEAP_SIZE=32768        a static buffer of that many bytes, metadata included
 *     -DBUDDY_HEAP_START=__heap_start -DBUDDY_HEAP_END=__heap_end    or two of the linker's symbols
 *     -DBUDDY_HEAP_ALIGNMENT=32      the most that memalign accepts; 256 if not given
 *     -DBUDDY_HEAP_LOG               prints each call, for memtest --trace
 */
#define BUDDY_PORT_HEAP buddy_newlib_heap
#define BUDDY_PORT_EVENT buddy_newlib_event
#define BUDDY_PORT_CLEARS_BLOCKS 0
#include "buddy_newlib.h"

#include <reent.h>

static void lock(void) {
    __malloc_lock(_REENT);
}

static void unlock(void) {
    __malloc_unlock(_REENT);
}

static const void *current_task(void) {
    return _REENT;
}

KEPT void *_malloc_r(struct _reent *thread, size_t size) {
    return libc_memalign(&thread->_errno, 0, size);
}

KEPT void *_calloc_r(struct _reent *thread, size_t count, size_t size) {
    return libc_calloc(&thread->_errno, count, size);
}

KEPT void *_memalign_r(struct _reent *thread, size_t alignment, size_t size) {
    return libc_memalign(&thread->_errno, alignment, size);
}

KEPT void *_realloc_r(struct _reent *thread, void *block, size_t size) {
    return libc_realloc(&thread->_errno, block, size);
}

KEPT void *_valloc_r(struct _reent *thread, size_t size) {
    return libc_memalign(&thread->_errno, PAGE_BYTES, size);
}

KEPT void *_pvalloc_r(struct _reent *thread, size_t size) {
    return libc_pvalloc(&thread->_errno, size);
}

KEPT void _free_r(struct _reent *thread, void *block) {
    (void)thread;
    libc_free(block);
}

KEPT size_t _malloc_usable_size_r(struct _reent *thread, void *block) {
    (void)thread;
    return libc_usable_size(block);
}

KEPT struct mallinfo _mallinfo_r(struct _reent *thread) {
    (void)thread;
    return libc_mallinfo();
}

/* There is nothing to tune or give back. Printing statistics would link stdio into every firmware.
 */

KEPT int _mallopt_r(struct _reent *thread, int parameter, int value) {
    (void)thread, (void)parameter, (void)value;
    return 0;
}

KEPT int _malloc_trim_r(struct _reent *thread, size_t pad) {
    (void)thread, (void)pad;
    return 0;
}

KEPT void _malloc_stats_r(struct _reent *thread) {
    (void)thread;
}

#ifdef BUDDY_HEAP_START
/* The board's function. The reference is weak, since a board that uses this port may have none. */
void *_sbrk(ptrdiff_t increment) __attribute__((weak));

static bool would_grow_into_heap(ptrdiff_t increment) {
    const uintptr_t first = (uintptr_t)_sbrk(0);
    return increment > 0 && first < (uintptr_t)buddy_byte_after &&
           first + (uintptr_t)increment > (uintptr_t)buddy_first_byte;
}

/* newlib's sbrk calls this. Most boards hand out the memory after `end`, where our heap may be. */
REPLACEABLE void *_sbrk_r(struct _reent *thread, ptrdiff_t increment) {
    void *const failure = (void *)-1;
    void *const memory = !_sbrk || would_grow_into_heap(increment) ? failure : _sbrk(increment);
    if (memory == failure)
        thread->_errno = ENOMEM;
    return memory;
}
#endif
