/* What your allocator exports, so that memtest can run it:
 *
 *     cc -shared -fPIC -g -O2 my_heap.c -o my_heap.so
 *     memtest --allocator ./my_heap.so --check
 */
#ifndef MEMTEST_HEAP_H
#define MEMTEST_HEAP_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Makes a heap of about `memory_size` bytes: rounding that up or down is fine. Returns whatever the
 * other functions need as `heap`, or NULL if it fails. */
void *heap_create(size_t basic_block_size, size_t memory_size);
void heap_destroy(void *heap);

/* At least `size` bytes, or NULL if there is no room. `size` is never 0. */
void *heap_alloc(void *heap, size_t size);

/* `block` is always live, and never NULL. */
void heap_free(void *heap, void *block);

/* Optional: without it, memtest allocates, copies and frees. After NULL, the block is still live.
 */
void *heap_realloc(void *heap, void *block, size_t size);

#ifdef __cplusplus
}
#endif
#endif
