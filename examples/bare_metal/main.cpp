// Firmware whose malloc and new are buddy's. build.sh beside it builds it, and runs it under qemu.
#include "buddy_newlib.h"

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <malloc.h>
#include <memory>
#include <vector>

// An RTOS takes a recursive mutex in these. Here they only count.
static int lock_depth, locks_taken;

void __malloc_lock(struct _reent *) {
    lock_depth++;
    locks_taken++;
}

void __malloc_unlock(struct _reent *) {
    lock_depth--;
}

static BuddyStatus last_trouble;

void buddy_newlib_event(void *, const BuddyEvent *event) {
    last_trouble = event->status;
}

struct alignas(32) DmaBuffer {
    char bytes[100];
};

static const std::vector<int> made_before_main(250); // NOLINT(cert-err58-cpp)

static unsigned usable_size(const void *block) {
    return static_cast<unsigned>(buddy_usable_size(buddy_newlib_heap(), block));
}

int main() {
    std::printf("before main: %u bytes\n", usable_size(made_before_main.data()));

    const size_t before = mallinfo().uordblks;
    const auto buffer = std::make_unique<DmaBuffer>();
    std::printf("aligned new: %u bytes, %u past a multiple of 32\n",
                static_cast<unsigned>(mallinfo().uordblks - before),
                static_cast<unsigned>(reinterpret_cast<uintptr_t>(buffer.get()) % 32));

    void *const too_large = std::malloc(1 << 20);
    std::printf("too large: %s, %s\n", !too_large && errno == ENOMEM ? "ENOMEM" : "served",
                buddy_status_text(last_trouble));
    std::free(too_large);

    std::printf("the lock was %s\n", locks_taken > 0 && lock_depth == 0 ? "used" : "misused");
    return buddy_check(buddy_newlib_heap()) != BUDDY_OK;
}
