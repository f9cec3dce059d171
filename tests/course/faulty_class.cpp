// A course's class. tests/deep/students_test.sh turns on one fault at a time.
#include <cstddef>
#include <set>
#include <stdexcept>
#include <vector>

enum Fault { NONE, THROWS, LOOKS_BEYOND, ONE_LIST_MORE };
constexpr Fault FAULT = NONE;

class BuddyAllocator {
    static constexpr size_t HEADER = 16; // its first byte holds the order
    std::vector<std::set<size_t>> free_offsets;
    std::vector<char> region;

    void give(size_t offset, size_t order) {
        free_offsets[order].insert(offset);
    }

    static size_t order_for(size_t size) {
        size_t order = 5;
        while (size_t{1} << order < size)
            order++;
        return order;
    }

  public:
    BuddyAllocator(int /*basic_block_size*/, int memory_size)
        : free_offsets(order_for(memory_size) + 1), region(size_t{1} << order_for(memory_size)) {
        give(0, free_offsets.size() - 1);
    }

    char *alloc(int size) {
        const size_t wanted = order_for(size + HEADER);
        const size_t lists = free_offsets.size();
        size_t order = wanted;
        while (order < lists + (FAULT == ONE_LIST_MORE) && free_offsets[order].empty())
            order++;
        if (order >= lists)
            return FAULT == THROWS ? throw std::length_error("no room left") : nullptr;
        const size_t offset = *free_offsets[order].begin();
        free_offsets[order].erase(offset);
        while (order-- > wanted)
            give(offset + (size_t{1} << order), order);
        region[offset] = static_cast<char>(wanted);
        return &region[offset + HEADER];
    }

    void free(const char *block) {
        size_t offset = block - HEADER - region.data();
        size_t order = static_cast<unsigned char>(region[offset]);
        for (;; offset &= ~(size_t{1} << order++)) {
            const size_t buddy = offset ^ size_t { 1 } << order;
            const volatile char *const header = region.data() + buddy;
            static_cast<void>(header && FAULT == LOOKS_BEYOND && *header);
            if (free_offsets[order].erase(buddy) == 0)
                break;
        }
        give(offset, order);
    }
};
