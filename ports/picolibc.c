/* picolibc calls malloc and its family by their plain names, which the shared code defines. This
 * file takes the same -DBUDDY_HEAP_ flags as newlib.c. */
#define BUDDY_PORT_HEAP buddy_picolibc_heap
#define BUDDY_PORT_EVENT buddy_picolibc_event
#define BUDDY_PORT_CLEARS_BLOCKS 1
#include "buddy_picolibc.h"

#include <sys/lock.h>

static void lock(void) {
    __LIBC_LOCK();
}

static void unlock(void) {
    __LIBC_UNLOCK();
}

/* errno is thread-local. */
static const void *current_task(void) {
    return &errno;
}

/* picolibc keeps this old name in one file with its own free, which would clash with ours. */
REPLACEABLE void cfree(void *block) {
    libc_free(block);
}

#ifdef BUDDY_HEAP_START
/* picolibc's own sbrk hands out __heap_start to __heap_end, which is where our heap usually is. */
void *sbrk(ptrdiff_t increment); /* NOLINT(readability-redundant-declaration) */
REPLACEABLE void *sbrk(ptrdiff_t increment) {
    (void)increment;
    errno = ENOMEM;
    return (void *)-1;
}
#endif
