// Gives a course's C++ class the four functions of memtest_heap.h. build.sh compiles this with the
// student's files in front of it, so that their class is known here, whatever its types are.
#include "memtest_heap.h"

#include <climits>

#ifndef HAS_STUDENT_CODE // only for the linters
class BuddyAllocator {
  public:
    BuddyAllocator(int basic_block_size, int memory_size);
    char *alloc(int size);
    int free(char *block);
};
#endif

// Many classes take an int, so nothing larger is passed on.
void *heap_create(size_t basic_block_size, size_t memory_size) {
    if (basic_block_size > INT_MAX || memory_size > INT_MAX)
        return nullptr;
    return new BuddyAllocator(static_cast<int>(basic_block_size), static_cast<int>(memory_size));
}

void heap_destroy(void *heap) {
    delete static_cast<BuddyAllocator *>(heap);
}

void *heap_alloc(void *heap, size_t size) {
    return size > INT_MAX ? nullptr
                          : static_cast<BuddyAllocator *>(heap)->alloc(static_cast<int>(size));
}

void heap_free(void *heap, void *block) {
    static_cast<BuddyAllocator *>(heap)->free(static_cast<char *>(block));
}
