/* ackermann_costs KIB: under callgrind, counts the instructions of A(3, 6) in a region of that
 * size, with buddy and with the textbook allocator; see costs_test.sh. */
#include "classic/textbook.h"
#include "tests/deep/counted.h"

enum { BASIC = 128, RESULT = 509 };

static void *alloc_in_buddy(void *allocator, size_t size) {
    return buddy_alloc(allocator, size);
}

static void free_in_buddy(void *allocator, void *block, size_t size) {
    (void)size;
    buddy_free(allocator, block);
}

static void *alloc_in_textbook(void *allocator, size_t size) {
    return textbook_alloc(allocator, size);
}

static void free_in_textbook(void *allocator, void *block, size_t size) {
    (void)size;
    textbook_free(allocator, block);
}

static void count(const char *name, Heap heap) {
    const Workload workload = {.heap = heap, .touch = TOUCH_NONE, .seed = 1};
    CHECK(heap.context);
    COUNTED(name, ackerman_run(&workload, 3, 6).result == RESULT);
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    const size_t size = strtoul(argv[1], NULL, 10) * KIB;
    count("buddy", (Heap){.alloc = alloc_in_buddy,
                          .free = free_in_buddy,
                          .context = buddy_create(BASIC, size)});
    count("textbook", (Heap){.alloc = alloc_in_textbook,
                             .free = free_in_textbook,
                             .context = textbook_create(BASIC, size)});
    return 0;
}
