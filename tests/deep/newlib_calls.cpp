// Every function of newlib's allocator, through ports/newlib.c. Exits with the first line that
// fails.
#include "buddy_newlib.h"

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <malloc.h>

#define CHECK(condition)                                                                           \
    if (!(condition))                                                                              \
    return __LINE__

extern "C" int posix_memalign(void **result, size_t alignment, size_t size);

static bool is_aligned(void *block, uintptr_t alignment) {
    return block && reinterpret_cast<uintptr_t>(block) % alignment == 0;
}

static char *text;
static void *blocks[4];

int main() {
    const size_t before = mallinfo().uordblks;
    text = static_cast<char *>(calloc(10, 10));
    CHECK(text && text[99] == 0 && malloc_usable_size(text) == 112);
    text = static_cast<char *>(realloc(memcpy(text, "kept", 5), 1000));
    CHECK(text && strcmp(text, "kept") == 0 && mallinfo().uordblks == before + 1008);
    // NOLINTNEXTLINE(clang-analyzer-optin.portability.UnixAPI): the size of 0 is the point
    CHECK(!realloc(text, 0) && mallinfo().uordblks == before);
    CHECK(is_aligned(blocks[0] = memalign(32, 1), 32) &&
          is_aligned(blocks[1] = aligned_alloc(256, 256), 256));
    CHECK(posix_memalign(&blocks[2], 64, 1) == 0 && is_aligned(blocks[2], 64));
    CHECK(posix_memalign(&blocks[2], 2, 1) == EINVAL &&
          posix_memalign(&blocks[2], 8, 1 << 20) == ENOMEM);
    CHECK(!(blocks[3] = memalign(48, 1)) && errno == EINVAL);
    CHECK(!(blocks[3] = valloc(1)) && !(blocks[3] = pvalloc(1)) && errno == ENOMEM);
    for (void *block : blocks)
        free(block);
    malloc_stats();
    CHECK(malloc_trim(0) == 0 && mallopt(0, 0) == 0 && mallinfo().uordblks == before);
    CHECK(mallinfo().arena > 14000 && buddy_check(buddy_newlib_heap()) == BUDDY_OK);
    return 0;
}
