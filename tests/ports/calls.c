/* What each call of a port returns, and how it locks. Prints "done", or the check that failed. */
#include "platform.h"

#include <errno.h>
#include <malloc.h>

static bool is_all(const unsigned char *block, unsigned char value, size_t size) {
    for (size_t i = 0; i < size; i++)
        if (block[i] != value)
            return false;
    return true;
}

static size_t used(void) {
    return (size_t)buddy_usage(port_heap()).used_bytes;
}

/* Returns the block that the next request of this size gets. */
static unsigned char *leave_dirty(size_t size) {
    unsigned char *const block = malloc(size);
    CHECK(block);
    const uintptr_t address = (uintptr_t)memset(block, 0xaa, size);
    free(block);
    return (unsigned char *)address; /* NOLINT(clang-analyzer-unix.Malloc) */
}

static unsigned char *watched;

static void check_not_yet_cleared(void) {
    CHECK(watched[500] == 0xaa);
}

static void calloc_clears_after_unlocking(void) {
    unsigned char *block;
    watched = leave_dirty(1000);
#if configHEAP_CLEAR_MEMORY_ON_FREE == 1
    CHECK(is_all(watched + 16, 0, 1000 - 32));
    watched[500] = 0xaa;
#endif
    on_unlock = check_not_yet_cleared;
    LOCKED(block = calloc(10, 100));
    on_unlock = NULL;
    CHECK(block == watched && is_all(block, 0, 1000));
    LOCKED(free(block));
    static volatile size_t half = SIZE_MAX / 2 + 2;
    LOCKED(CHECK(!calloc(half, 2)));
}

static void malloc_and_free_hold_the_lock(void) {
    const size_t before = used();
    void *block;
    LOCKED(block = malloc(100));
    CHECK(buddy_usable_size(port_heap(), block) >= 100 && used() == before + 112);
    LOCKED(free(block));
    free(NULL);
    CHECK(used() == before);
    LOCKED(CHECK(!malloc(100000)));
}

#ifndef ON_FREERTOS
int posix_memalign(void **result, size_t alignment, size_t size);

static void realloc_unlocks_on_every_path(void) {
    const size_t before = used();
    unsigned char *block;
    leave_dirty(2000);
    LOCKED(block = realloc(NULL, 100));
#ifdef __PICOLIBC__
    CHECK(is_all(block, 0, 112));
#endif
    memset(block, 7, 112);
    LOCKED(block = realloc(block, 1000));
    CHECK(is_all(block, 7, 112) && malloc_usable_size(block) == 1008);
#ifdef __PICOLIBC__
    CHECK(is_all(block + 112, 0, 1008 - 112));
#endif
    errno = 0;
    LOCKED(CHECK(!realloc(block, 100000) && errno == ENOMEM));
    LOCKED(block = realloc(block, 1));
    CHECK(is_all(block, 7, 1) && used() == before + 16);
    LOCKED(CHECK(!realloc(block, 0))); /* NOLINT(clang-analyzer-optin.portability.UnixAPI) */
    CHECK(used() == before);
}

static void every_power_of_two_and_0_is_an_alignment(void) {
    for (size_t alignment = 0; alignment <= 256; alignment = alignment ? 2 * alignment : 1) {
        void *const blocks[] = {memalign(alignment, 1), aligned_alloc(alignment, 1)};
        for (size_t i = 0; i < 2; i++) {
            CHECK(blocks[i] && (uintptr_t)blocks[i] % (alignment ? alignment : 1) == 0);
            free(blocks[i]);
        }
    }
    static volatile size_t twelve = 12;
    CHECK(!memalign(twelve, 1) && errno == EINVAL);
    CHECK(!memalign(512, 1) && errno == ENOMEM);
    void *block = NULL;
    CHECK(posix_memalign(&block, 2, 1) == EINVAL && posix_memalign(&block, 8, 100000) == ENOMEM);
    CHECK(!block && posix_memalign(&block, sizeof(void *), 1) == 0 && block);
    cfree(block);
}

static void mallinfo_counts_the_free_blocks(void) {
    struct mallinfo info;
    void *const hole = malloc(100), *const fence = malloc(100);
    CHECK(mallinfo().ordblks == 1);
    free(hole);
    LOCKED(info = mallinfo());
    CHECK(info.ordblks == 2 && info.uordblks == used());
    CHECK(info.fordblks == buddy_usage(port_heap()).free_bytes);
    CHECK(info.arena == info.uordblks + info.fordblks);
    free(fence);
}

static void check_this_platform(void) {
    realloc_unlocks_on_every_path();
    every_power_of_two_and_0_is_an_alignment();
    mallinfo_counts_the_free_blocks();
}

#else
static void the_statistics_follow_the_calls(void) {
    vPortHeapResetState();
    const size_t all = xPortGetFreeHeapSize();
    CHECK(all == buddy_stats(port_heap()).region_size && all > 7000 && all < 8192);
    CHECK(xPortGetMinimumEverFreeHeapSize() == all);
    void *const hole = malloc(96), *const fence = malloc(32);
    CHECK((uintptr_t)hole % portBYTE_ALIGNMENT == 0 && traced_bytes == 128 && !malloc(100000));
    free(hole);
    HeapStats_t stats;
    LOCKED(vPortGetHeapStats(&stats));
    CHECK(memcmp(&stats, &(HeapStats_t){all - 32, all - 128, 96, 2, all - 128, 2, 1},
                 sizeof stats) == 0);
    LOCKED(xPortResetHeapMinimumEverFreeHeapSize());
    free(fence);
    LOCKED(CHECK(xPortGetMinimumEverFreeHeapSize() == all - 32 && xPortGetFreeHeapSize() == all));
    CHECK(traced_bytes == 0 && malloc(1));
    vPortHeapResetState();
    CHECK(xPortGetFreeHeapSize() == all);
}

static void check_this_platform(void) {
    CHECK(failed_mallocs == 2 && !malloc(0) && failed_mallocs == 3 && failed_assertions == 0);
    free(&lock_depth);
    CHECK(failed_assertions == 1);
    the_statistics_follow_the_calls();
    is_scheduler_started = false;
    locks_taken = 0;
    free(malloc(1));
    CHECK(locks_taken == 0 && lock_depth == 0 && failed_mallocs == 4);
#if configAPPLICATION_ALLOCATED_HEAP == 1
    extern uint8_t ucHeap[];
    CHECK((uintptr_t)malloc(1) - (uintptr_t)ucHeap < configTOTAL_HEAP_SIZE);
#endif
}
#endif

int main(void) {
    calloc_clears_after_unlocking();
    malloc_and_free_hold_the_lock();
    check_this_platform();
    CHECK(buddy_check(port_heap()) == BUDDY_OK);
    puts("done");
    return 0;
}
