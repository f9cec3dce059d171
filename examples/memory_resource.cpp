// cc -c buddy_allocator.c && c++ -std=c++17 -I. examples/memory_resource.cpp buddy_allocator.o
//
// The standard containers on a buddy allocator, through std::pmr (C++17).
#include "buddy_allocator.h"

#include <cstdio>
#include <memory>
#include <memory_resource>
#include <vector>

class BuddyResource final : public std::pmr::memory_resource {
  public:
    explicit BuddyResource(std::size_t size) : heap(buddy_create(32, size), buddy_destroy) {
        if (!heap)
            throw std::bad_alloc();
    }

    std::size_t used_bytes() {
        return static_cast<std::size_t>(buddy_stats(heap.get()).used_bytes);
    }

  private:
    void *do_allocate(std::size_t size, std::size_t alignment) override {
        if (void *const block = buddy_aligned_alloc(heap.get(), alignment, size))
            return block;
        throw std::bad_alloc();
    }

    void do_deallocate(void *block, std::size_t, std::size_t) override {
        buddy_free(heap.get(), block);
    }

    bool do_is_equal(const std::pmr::memory_resource &other) const noexcept override {
        return this == &other;
    }

    std::unique_ptr<BuddyAllocator, void (*)(BuddyAllocator *)> heap;
};

int main() try {
    BuddyResource resource(1 << 20);
    const std::pmr::vector<char> letters(1000, 'x', &resource);
    std::printf("%zu letters take %zu bytes\n", letters.size(), resource.used_bytes());
} catch (const std::bad_alloc &) {
    return 1;
}
