/* newlib calls its allocator through the functions that end in _r. This file defines every one of
 * them, since a missing one would link newlib's own allocator too, and clash.
 *
 *     -DBUDDY_HEAP_SIZE=32768        a static buffer of that many bytes, metadata included
 *     -DBUDDY_HEAP_START=__heap_start -DBUDDY_HEAP_END=__heap_end    or two of the linker's symbols
 *     -DBUDDY_HEAP_ALIGNMENT=32      the most that memalign accepts; 256 if not given
 */
#include "buddy_newlib.h"

#include <errno.h>
#include <malloc.h>
#include <reent.h>
#include <stdbool.h>
#include <stdlib.h>

#if defined(BUDDY_HEAP_START) && defined(BUDDY_HEAP_END) && !defined(BUDDY_HEAP_SIZE)
extern unsigned char BUDDY_HEAP_START[], BUDDY_HEAP_END[];
#define BUDDY_HEAP_SIZE ((uintptr_t)BUDDY_HEAP_END - (uintptr_t)BUDDY_HEAP_START)
#elif defined(BUDDY_HEAP_SIZE) && !defined(BUDDY_HEAP_START) && !defined(BUDDY_HEAP_END)
static unsigned char buffer[BUDDY_HEAP_SIZE];
#define BUDDY_HEAP_START buffer
#else
#error "define BUDDY_HEAP_SIZE, or else BUDDY_HEAP_START and BUDDY_HEAP_END"
#endif

#ifndef BUDDY_HEAP_ALIGNMENT
#define BUDDY_HEAP_ALIGNMENT 256
#endif
_Static_assert(BUDDY_HEAP_ALIGNMENT > 0 && (BUDDY_HEAP_ALIGNMENT & (BUDDY_HEAP_ALIGNMENT - 1)) == 0,
               "BUDDY_HEAP_ALIGNMENT must be a power of two");

enum { PAGE_SIZE = 4096 }; /* as newlib's valloc has it */

__attribute__((weak)) void buddy_newlib_event(void *context, const BuddyEvent *event) {
    (void)context, (void)event;
}

/* libc and C++ allocate before main, so the heap is set up on first use. */
BuddyAllocator *buddy_newlib_heap(void) {
    static BuddyAllocator heap;
    static bool is_ready;
    if (is_ready)
        return &heap;
    const BuddyOptions options = {
#ifndef BUDDY_FIXED_FIT
        .fit = BUDDY_FIT_PACKED,
#endif
#ifndef BUDDY_FIXED_MERGE
        .merge = BUDDY_MERGE_EAGER,
#endif
        .memory = BUDDY_HEAP_START,
        .alignment = BUDDY_HEAP_ALIGNMENT,
        .callback = buddy_newlib_event,
    };
    is_ready = buddy_init(&heap, BUDDY_MIN_BASIC_BLOCK_SIZE, BUDDY_HEAP_SIZE, &options) == BUDDY_OK;
    return is_ready ? &heap : NULL;
}

static BuddyAllocator *lock(struct _reent *thread) {
    __malloc_lock(thread);
    return buddy_newlib_heap();
}

static void *unlock_with(struct _reent *thread, void *block) {
    __malloc_unlock(thread);
    if (!block)
        thread->_errno = ENOMEM;
    return block;
}

void *_malloc_r(struct _reent *thread, size_t size) {
    BuddyAllocator *const heap = lock(thread);
    return unlock_with(thread, heap ? buddy_alloc(heap, size) : NULL);
}

void *_calloc_r(struct _reent *thread, size_t count, size_t size) {
    BuddyAllocator *const heap = lock(thread);
    return unlock_with(thread, heap ? buddy_calloc(heap, count, size) : NULL);
}

void *_memalign_r(struct _reent *thread, size_t alignment, size_t size) {
    if (alignment == 0 || (alignment & (alignment - 1)) != 0) {
        thread->_errno = EINVAL;
        return NULL;
    }
    BuddyAllocator *const heap = lock(thread);
    return unlock_with(thread, heap ? buddy_aligned_alloc(heap, alignment, size) : NULL);
}

void _free_r(struct _reent *thread, void *block) {
    BuddyAllocator *const heap = lock(thread);
    if (heap)
        buddy_free(heap, block);
    __malloc_unlock(thread);
}

/* As in newlib-nano, a size of 0 frees the block. */
void *_realloc_r(struct _reent *thread, void *block, size_t size) {
    if (block && size == 0) {
        _free_r(thread, block);
        return NULL;
    }
    BuddyAllocator *const heap = lock(thread);
    return unlock_with(thread, heap ? buddy_realloc(heap, block, size) : NULL);
}

size_t _malloc_usable_size_r(struct _reent *thread, void *block) {
    const BuddyAllocator *const heap = lock(thread);
    const size_t size = heap ? buddy_usable_size(heap, block) : 0;
    __malloc_unlock(thread);
    return size;
}

struct mallinfo _mallinfo_r(struct _reent *thread) {
    const BuddyAllocator *const heap = lock(thread);
    const BuddyUsage usage = heap ? buddy_usage(heap) : (BuddyUsage){0};
    __malloc_unlock(thread);
    return (struct mallinfo){.arena = (size_t)(usage.used_bytes + usage.free_bytes),
                             .uordblks = (size_t)usage.used_bytes,
                             .fordblks = (size_t)usage.free_bytes};
}

void *_valloc_r(struct _reent *thread, size_t size) {
    return _memalign_r(thread, PAGE_SIZE, size);
}

void *_pvalloc_r(struct _reent *thread, size_t size) {
    return _valloc_r(thread,
                     size > PTRDIFF_MAX ? size : (size + PAGE_SIZE - 1) / PAGE_SIZE * PAGE_SIZE);
}

/* newlib declares this, and C++'s aligned new may call it, but it has no definition. */
int posix_memalign(void **result, size_t alignment, size_t size);
int posix_memalign(void **result, size_t alignment, size_t size) {
    const int saved = errno;
    void *const block = _memalign_r(_REENT, alignment < sizeof(void *) ? 0 : alignment, size);
    const int error = block ? 0 : errno;
    errno = saved;
    *result = block ? block : *result;
    return error;
}

/* There is nothing to tune or give back. Printing statistics would link stdio into every firmware.
 */

int _mallopt_r(struct _reent *thread, int parameter, int value) {
    (void)thread, (void)parameter, (void)value;
    return 0;
}

int _malloc_trim_r(struct _reent *thread, size_t pad) {
    (void)thread, (void)pad;
    return 0;
}

void _malloc_stats_r(struct _reent *thread) {
    (void)thread;
}
