/* Makes calls on an allocator that is built with AddressSanitizer; checker/child/sanitized.c runs
 * it.
 *
 * The input is the two sizes, whether to fill blocks and whether to destroy the heap. Then each
 * call is a block's number and a size: 0 to free it, and otherwise to allocate or resize it.
 *
 * It says how far it has come at the start, at a bad access, and at the end.
 */
#include "memtest_heap.h"
#include "stage.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void __sanitizer_set_death_callback(void (*callback)(void));

enum { MOST_BLOCKS = 1 << 16, END_FILLED = 1 << 12 };

static Stage stage;
static int has_refused;
static size_t call, served;

static void say_where(void) {
    fprintf(stderr, "make_calls: %d %zu %d %zu\n", (int)stage, call, has_refused, served);
}

/* Runs before the allocator's own constructors. Its line shows that the sanitizer has started. */
__attribute__((constructor(101))) static void start(void) {
    __sanitizer_set_death_callback(say_where);
    say_where();
}

/* Returns the number of numbers that it has read. */
static size_t read_line(size_t *numbers) {
    char line[100];
    size_t count = 0;
    for (char *rest = fgets(line, sizeof line, stdin); rest && *rest != '\n'; count++)
        numbers[count] = (size_t)strtoull(rest, &rest, 10);
    return count;
}

static void *resize(void *heap, void *block, size_t size) {
#ifdef HAS_REALLOC
    return heap_realloc(heap, block, size);
#else
    void *const moved = heap_alloc(heap, size);
    if (moved)
        heap_free(heap, block);
    return moved;
#endif
}

static void fill(char *block, size_t size) {
    const size_t length = size < END_FILLED ? size : END_FILLED;
    stage = STAGE_TOUCHING;
    memset(block, 0x81 | (int)(size * 37 & 0x7E), length);
    memset(block + size - length, 0x81 | (int)(size * 37 & 0x7E), length);
}

int main(void) {
    static char *blocks[MOST_BLOCKS];
    static size_t newest; /* a block whose request was refused gets no more calls */
    size_t setup[4];
    if (read_line(setup) != 4)
        return 0;
    stage = STAGE_CREATING;
    void *const heap = heap_create(setup[0], setup[1]);
    for (size_t numbers[4]; heap && read_line(numbers) == 2; call++) {
        char **const block = &blocks[numbers[0]];
        const size_t size = numbers[1];
        stage = STAGE_CALLING;
        if (size == 0 && *block) {
            heap_free(heap, *block);
            *block = NULL;
        } else if (size != 0 && (*block || numbers[0] == newest)) {
            newest += !*block;
            char *const given = *block ? resize(heap, *block, size) : heap_alloc(heap, size);
            has_refused |= !given;
            served += given ? size : 0;
            *block = given ? given : *block;
            if (given && setup[2])
                fill(given, size);
        }
    }
    stage = STAGE_DESTROYING;
    if (heap && setup[3])
        heap_destroy(heap);
    stage = STAGE_DONE;
    say_where();
    _Exit(0);
}
