/* A correct allocator that is no buddy system: first fit, with a header of 4 bytes, in globals. It
 * rounds its memory down, and merges only as it searches. */
#include "memtest_heap.h"

#include <stdint.h>
#include <stdlib.h>

static int32_t *words; /* a header holds the block's length in words, negated while it is live */
static size_t count;

void *heap_create(size_t basic_block_size, size_t memory_size) {
    (void)basic_block_size;
    count = memory_size / 1024 * 256;
    words = malloc(count * sizeof *words);
    if (words)
        words[0] = (int32_t)count;
    return words;
}

void heap_destroy(void *heap) {
    free(heap);
}

void *heap_alloc(void *heap, size_t size) {
    (void)heap;
    size_t wanted = size / 4 + 2;
    for (size_t at = 0; at < count; at += (size_t)abs(words[at])) {
        while (words[at] > 0 && at + (size_t)words[at] < count && words[at + (size_t)words[at]] > 0)
            words[at] += words[at + (size_t)words[at]];
        if (words[at] < 0 || (size_t)words[at] < wanted)
            continue;
        if ((size_t)words[at] > wanted)
            words[at + wanted] = words[at] - (int32_t)wanted;
        words[at] = -(int32_t)wanted;
        return &words[at + 1];
    }
    return NULL;
}

void heap_free(void *heap, void *block) {
    (void)heap;
    ((int32_t *)block)[-1] *= -1;
}
