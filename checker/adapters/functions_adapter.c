/* Gives a course's my_allocator the four functions of memtest_heap.h. compile.sh compiles this with
 * the student's source in front of it, as C or as C++, so that their types are known here. */
#include "memtest_heap.h"

#include <limits.h>

#ifndef HAS_STUDENT_CODE /* only for the linters */
unsigned init_allocator(unsigned basic_block_size, unsigned length);
void *my_malloc(unsigned length);
int my_free(void *address);
int release_allocator(void);
#endif

/* Students differ on what init_allocator returns, so the first request shows whether it failed. */
void *heap_create(size_t basic_block_size, size_t memory_size) {
    static char the_only_heap;
    if (basic_block_size > UINT_MAX || memory_size > UINT_MAX)
        return NULL;
    init_allocator((unsigned)basic_block_size, (unsigned)memory_size);
    return &the_only_heap;
}

void heap_destroy(void *heap) {
    (void)heap;
    release_allocator();
}

void *heap_alloc(void *heap, size_t size) {
    (void)heap;
    return size > UINT_MAX ? NULL : (void *)my_malloc((unsigned)size);
}

void heap_free(void *heap, void *block) {
    (void)heap;
    my_free((char *)block);
}
