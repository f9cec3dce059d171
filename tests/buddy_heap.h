/* An allocator as a workload sees it, with a check of each size. */
#ifndef TESTS_BUDDY_HEAP_H
#define TESTS_BUDDY_HEAP_H

#include "buddy_allocator.h"
#include "tests/check.h"
#include "workload/workload.h"

static inline void *checked_alloc(void *allocator, size_t size) {
    return buddy_alloc(allocator, size);
}

static inline void checked_free(void *allocator, void *block, size_t size) {
    CHECK(buddy_usable_size(allocator, block) >= size && buddy_free(allocator, block) == BUDDY_OK);
}

static inline void *checked_realloc(void *allocator, void *block, size_t old_size, size_t size) {
    CHECK(buddy_usable_size(allocator, block) >= old_size);
    return buddy_realloc(allocator, block, size);
}

static inline void *checked_aligned_alloc(void *allocator, size_t alignment, size_t size) {
    return buddy_aligned_alloc(allocator, alignment, size);
}

static inline Heap checked_heap(BuddyAllocator *allocator) {
    return (Heap){checked_alloc, checked_free, checked_realloc, checked_aligned_alloc, allocator};
}

#endif
