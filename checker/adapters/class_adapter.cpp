// Gives a course's C++ class the four functions of memtest_heap.h. compile.sh compiles this with
// the student's files in front of it, so that their class is known here, whatever its types are.
#include "memtest_heap.h"

#include <climits>

#ifndef STUDENT_CLASS // only for the linters
class BuddyAllocator {
  public:
    BuddyAllocator(int basic_block_size, int memory_size);
    char *alloc(int size);
    int free(char *block);
};
#define STUDENT_CLASS BuddyAllocator
#endif

namespace buddy_adapter {

// Courses differ on the names of the methods, so there is an overload for each name. The compiler
// drops those that the class cannot serve, and of the rest it takes the one with the highest rank.
template <int height> struct Rank : Rank<height - 1> {};
template <> struct Rank<0> {};
using HighestRank = Rank<6>;

#define BUDDY_OVERLOAD(function, method, height)                                                   \
    template <class Heap, class Argument>                                                          \
    auto function(Heap *heap, Argument argument, Rank<height>)->decltype(heap->method(argument)) { \
        return heap->method(argument);                                                             \
    }

// declarations.awk knows an allocator class by the same names.
BUDDY_OVERLOAD(call_alloc, alloc, 6)
BUDDY_OVERLOAD(call_alloc, Malloc, 5)
BUDDY_OVERLOAD(call_alloc, my_malloc, 4)
BUDDY_OVERLOAD(call_alloc, malloc, 3)
BUDDY_OVERLOAD(call_alloc, Alloc, 2)
BUDDY_OVERLOAD(call_alloc, allocate, 1)

BUDDY_OVERLOAD(call_free, free, 4)
BUDDY_OVERLOAD(call_free, Free, 3)
BUDDY_OVERLOAD(call_free, my_free, 2)
BUDDY_OVERLOAD(call_free, deallocate, 1)

// If no name fits, these give a short error, or convert a pointer as only -fpermissive allows.
template <class Heap> void *call_alloc(Heap *heap, int size, Rank<0>) {
    return heap->alloc(size);
}

template <class Heap> void call_free(Heap *heap, char *block, Rank<0>) {
    heap->free(block);
}

} // namespace buddy_adapter

// Many classes take an int, so nothing larger is passed on.
void *heap_create(size_t basic_block_size, size_t memory_size) {
    if (basic_block_size > INT_MAX || memory_size > INT_MAX)
        return nullptr;
    return new STUDENT_CLASS(static_cast<int>(basic_block_size), static_cast<int>(memory_size));
}

void heap_destroy(void *heap) {
    delete static_cast<STUDENT_CLASS *>(heap);
}

void *heap_alloc(void *heap, size_t size) {
    if (size > INT_MAX)
        return nullptr;
    return call_alloc(static_cast<STUDENT_CLASS *>(heap), static_cast<int>(size),
                      buddy_adapter::HighestRank());
}

void heap_free(void *heap, void *block) {
    call_free(static_cast<STUDENT_CLASS *>(heap), static_cast<char *>(block),
              buddy_adapter::HighestRank());
}
