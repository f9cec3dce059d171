/* misuse FAULT MODE: commits one fault, which the annotations must show, or with "none" uses
 * every call rightly, which they must allow. */
#include "tests/allocator/support.h"

static void use_rightly(BuddyAllocator *allocator, char *block) {
    block[buddy_usable_size(allocator, block) - 1] = 1;
    block = buddy_realloc(allocator, block, 1000);
    CHECK(block && is_filled(block, 1, 100));
    memset(block, 2, 1000);
    CHECK(is_filled(buddy_calloc(allocator, 10, 10), 0, 100));
    CHECK_OK(buddy_reserve(allocator, 3072, 1024));
    memset((char *)buddy_region(allocator) + 3072, 3, 1024);
    CHECK_OK(buddy_unreserve(allocator, 3072, 1024));
    CHECK_OK(buddy_free(allocator, block));
}

int main(int argc, char **argv) {
    CHECK(argc == 3);
    const char *fault = argv[1];
    BuddyAllocator *allocator = create(32, 4096, &modes[strtoul(argv[2], NULL, 10)]);
    char *block = memset(buddy_alloc(allocator, 100), 1, 100);
    volatile char *bytes = block;
    if (strcmp(fault, "none") == 0)
        use_rightly(allocator, block);
    if (strcmp(fault, "slack") == 0)
        bytes[100] = 1;
    if (strcmp(fault, "free-neighbour") == 0)
        bytes[128] = 1;
    if (strcmp(fault, "shrunk") == 0 && buddy_realloc(allocator, block, 40))
        bytes[40] = 1;
    if (strcmp(fault, "trimmed") == 0 && buddy_realloc(allocator, block, 99))
        bytes[99] = 1;
    if (strcmp(fault, "moved") == 0 && buddy_alloc(allocator, 100)) {
        CHECK((bytes = buddy_realloc(allocator, block, 200)));
        bytes[200] = 1;
    }
    if (strcmp(fault, "freed-link") == 0 && buddy_free(allocator, block) == BUDDY_OK)
        printf("%d\n", bytes[0]);
    if (strcmp(fault, "freed") == 0 && buddy_free(allocator, block) == BUDDY_OK)
        bytes[50] = 1;
    finish(allocator);
    return 0;
}
