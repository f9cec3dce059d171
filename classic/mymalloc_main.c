/* The course's demonstration: freed blocks merge, and a larger request reuses them. */
#include "mymalloc.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static void *allocate_and_print(uint32_t size) {
    void *const p = my_malloc(size);
    if (!p) {
        perror("mymalloc: cannot grow the heap");
        exit(EXIT_FAILURE);
    }
    printf("0x%" PRIxPTR "\n", heap_offset(p));
    return p;
}

int main(void) {
    void *blocks[8];
    for (size_t i = 0; i < 8; i++)
        blocks[i] = allocate_and_print(8);
    const size_t freed[] = {3, 5, 2, 1, 4}; /* counted from 1 */
    for (size_t i = 0; i < sizeof freed / sizeof *freed; i++)
        my_free(blocks[freed[i] - 1]);
    allocate_and_print(48);
    allocate_and_print(8);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return EXIT_SUCCESS;
    perror("mymalloc: cannot write the output");
    return EXIT_FAILURE;
}
