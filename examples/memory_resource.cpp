// cc -c buddy_allocator.c && c++ -std=c++17 -I. examples/memory_resource.cpp buddy_allocator.o
//
// The standard containers on a buddy allocator in a buffer, through std::pmr (C++17).
#include "buddy_allocator.h"

#include <cstdio>
#include <memory_resource>
#include <vector>

// A pool of libstdc++ aligns each chunk to the size of its blocks, and no block of ours is aligned
// more strictly than the region. So the region must be aligned to the pool's largest block.
constexpr std::size_t LARGEST_POOLED = 4096;

class BuddyResource final : public std::pmr::memory_resource {
  public:
    BuddyResource(void *buffer, std::size_t size) {
        BuddyOptions options{};
        options.memory = buffer;
        options.alignment = LARGEST_POOLED;
        if (buddy_init(&heap, 32, size, &options) != BUDDY_OK)
            throw std::bad_alloc();
    }

    BuddyResource(const BuddyResource &) = delete;
    BuddyResource &operator=(const BuddyResource &) = delete;

    std::size_t used_bytes() const {
        return static_cast<std::size_t>(buddy_usage(&heap).used_bytes);
    }

  private:
    void *do_allocate(std::size_t size, std::size_t alignment) override {
        if (void *const block = buddy_aligned_alloc(&heap, alignment, size))
            return block;
        throw std::bad_alloc();
    }

    void do_deallocate(void *block, std::size_t, std::size_t) override {
        buddy_free(&heap, block);
    }

    bool do_is_equal(const std::pmr::memory_resource &other) const noexcept override {
        return this == &other;
    }

    BuddyAllocator heap{};
};

int main() try {
    static unsigned char buffer[1 << 20];
    BuddyResource resource(buffer, sizeof buffer);
    const std::pmr::vector<char> letters(1000, 'x', &resource);
    std::printf("%zu letters take %zu bytes\n", letters.size(), resource.used_bytes());

    std::pmr::unsynchronized_pool_resource pool({0, LARGEST_POOLED}, &resource);
    std::pmr::vector<std::pmr::vector<char>> rows(&pool);
    for (std::size_t size = 1; size <= 2 * LARGEST_POOLED; size *= 2)
        rows.emplace_back(size, 'x');
    std::printf("a pool on top serves %zu sizes\n", rows.size());
} catch (const std::bad_alloc &) {
    return 1;
}
