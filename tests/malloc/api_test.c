/* The malloc family, as its man pages and glibc have it. Linked with libbuddymalloc.so. */
#include "ackerman.h"
#include "tests/check.h"

#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static volatile size_t too_large = (size_t)PTRDIFF_MAX + 1;
static const size_t kinds[] = {24, 5000, 60000, 300000, 40 * MIB}; /* small, large and huge */

#define CHECK_FAILS(call, error) (errno = 0, CHECK(!(call) && errno == (error)))

TEST(sizes_of_zero_give_distinct_pointers_and_realloc_to_zero_frees) {
    void *blocks[] = {malloc(0), realloc(NULL, 0), calloc(0, 0), memalign(64, 0), pvalloc(0)};
    for (size_t i = 0; i < COUNT(blocks); i++)
        CHECK(blocks[i] && (i == 0 || blocks[i] != blocks[i - 1]));
    CHECK_EQUAL(malloc_usable_size(blocks[0]), 16); /* glibc's would be 24 */
    errno = 0;
    CHECK(!realloc(blocks[0], 0) && errno == 0 && malloc(0) == blocks[0]);
    free(NULL);
    CHECK_EQUAL(malloc_usable_size(NULL), 0);
}

TEST(every_small_size_is_aligned_and_wastes_at_most_an_eighth) {
    for (size_t size = 1; size <= 256 * KIB; size++) {
        char *block = malloc(size);
        size_t usable = malloc_usable_size(block);
        CHECK((uintptr_t)block % 16 == 0 && usable >= size && usable <= size + size / 8 + 15);
        block[usable - 1] = 1;
        free(block);
    }
}

TEST(failure_sets_enomem_and_keeps_the_old_block) {
    const size_t sizes[] = {too_large / 2, too_large - 1, too_large, too_large * 2 - 1,
                            too_large * 2 - 4096};
    for (size_t i = 0; i < COUNT(sizes) * COUNT(kinds); i++) {
        size_t size = sizes[i % COUNT(sizes)];
        char *block = memset(malloc(kinds[i / COUNT(sizes)]), 1, 24);
        CHECK_FAILS(malloc(size), ENOMEM);
        CHECK_FAILS(calloc(size, 16), ENOMEM);
        CHECK_FAILS(realloc(block, size), ENOMEM);
        CHECK_FAILS(reallocarray(block, size, 16), ENOMEM);
        CHECK_FAILS(aligned_alloc(4096, size), ENOMEM);
        CHECK_FAILS(valloc(size), ENOMEM);
        CHECK_FAILS(pvalloc(size), ENOMEM);
        CHECK(is_filled(block, 1, 24));
        free(block);
    }
    CHECK_FAILS(aligned_alloc(too_large, 1), ENOMEM);
}

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void *__libc_valloc(size_t size);
void *__libc_pvalloc(size_t size);
void __libc_free(void *block);

TEST(the_second_names_of_glibc_mix_with_the_first) {
    void *blocks[] = {
        __libc_malloc(100),       __libc_calloc(10, 10), __libc_realloc(malloc(1), 100),
        __libc_memalign(64, 100), __libc_valloc(100),    __libc_pvalloc(100)};
    for (size_t i = 0; i < COUNT(blocks); i++) {
        CHECK(malloc_usable_size(blocks[i]) >= 100);
        __libc_free(realloc(blocks[i], 1000));
    }
}

TEST(free_keeps_errno) {
    for (size_t i = 0; i < COUNT(kinds); i++) {
        errno = EDOM;
        free(malloc(kinds[i]));
        CHECK_EQUAL(errno, EDOM);
    }
}

TEST(posix_memalign_leaves_its_result_and_errno_alone_when_it_fails) {
    void *result = &result;
    errno = EDOM;
    CHECK(posix_memalign(&result, 0, 1) == EINVAL && posix_memalign(&result, 2, 1) == EINVAL);
    CHECK(posix_memalign(&result, 48, 1) == EINVAL &&
          posix_memalign(&result, 64, too_large) == ENOMEM);
    CHECK(result == &result && errno == EDOM);
}

TEST(any_power_of_two_alignment_works) {
    for (size_t alignment = sizeof(void *); alignment <= 512 * MIB; alignment *= 2) {
        for (size_t i = 0; i < COUNT(kinds); i++) {
            void *blocks[] = {aligned_alloc(alignment, kinds[i]), memalign(alignment - 1, kinds[i]),
                              NULL};
            CHECK(posix_memalign(&blocks[2], alignment, kinds[i]) == 0);
            for (size_t j = 0; j < COUNT(blocks); j++) {
                CHECK(blocks[j] && (uintptr_t)blocks[j] % alignment == 0 &&
                      malloc_usable_size(blocks[j]) >= kinds[i]);
                ((char *)blocks[j])[kinds[i] - 1] = 1;
                free(blocks[j]);
            }
        }
    }
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    CHECK((uintptr_t)valloc(1) % page == 0 && malloc_usable_size(pvalloc(page + 1)) >= 2 * page);
    CHECK_FAILS(aligned_alloc(page + 1, 1), EINVAL);
    CHECK_FAILS(memalign(too_large + 1, 1), EINVAL);
}

TEST(contents_survive_random_use_of_every_size_and_calloc_always_zeroes) {
    enum { SLOTS = 300 };
    static char *blocks[SLOTS];
    static size_t sizes[SLOTS];
    uint64_t state = 1;
    for (int step = 0; step < 20000; step++) {
        size_t slot = workload_random(&state) % SLOTS;
        size_t size = ackerman_request_size(workload_random(&state)) * (step % 200 ? 1 : 100);
        CHECK(is_filled(blocks[slot], (int)slot, sizes[slot]));
        if (step % 2) {
            free(blocks[slot]);
            blocks[slot] = calloc(size, 1);
            CHECK(is_filled(blocks[slot], 0, size));
        } else {
            blocks[slot] = reallocarray(blocks[slot], size, 1);
            CHECK(is_filled(blocks[slot], (int)slot, size < sizes[slot] ? size : sizes[slot]));
        }
        memset(blocks[slot], (int)slot, sizes[slot] = size);
        if (step % 1000 == 0)
            malloc_trim(0);
    }
}

TEST(calloc_does_not_touch_fresh_pages) {
    size_t before = resident_bytes();
    for (size_t i = 1; i < COUNT(kinds); i++)
        for (size_t total = 0; total < 128 * MIB; total += kinds[i])
            CHECK(calloc(1, kinds[i]));
    CHECK(resident_bytes() < before + 64 * MIB); /* of 512; the rest allows for huge pages */
}

TEST(a_huge_block_grows_without_being_copied_and_many_can_live) {
    char *block = malloc(256 * MIB);
    block[0] = 1;
    size_t before = resident_bytes();
    block = realloc(block, 1024 * MIB);
    CHECK(block && block[0] == 1 && resident_bytes() < before + 16 * MIB);
    void *blocks[600];
    for (size_t i = 0; i < COUNT(blocks); i++)
        CHECK((blocks[i] = malloc(i % 2 ? 9 * MIB : 33 * MIB)));
    for (size_t i = 0; i < COUNT(blocks); i++)
        free(blocks[i * 7 % COUNT(blocks)]);
}

TEST(a_stale_copy_of_a_freed_block_is_no_double_free) {
    static void *blocks[3000];
    for (size_t i = 0; i < COUNT(blocks); i++)
        blocks[i] = malloc(100);
    for (size_t i = 0; i < COUNT(blocks); i++)
        free(blocks[i]);
    for (size_t size = 200; size <= 1000; size++) {
        char *block = realloc(realloc(memset(malloc(100000), 1, 2), 32), size);
        CHECK(is_filled(block, 1, 2));
        free(block);
    }
}

/* Only the first two bytes of a block are written. The rest is whatever lay there, or in another.
 */
TEST(unwritten_blocks_and_copies_of_blocks_agree_with_a_model) {
    enum { SLOTS = 500 };
    static char *blocks[SLOTS];
    static size_t sizes[SLOTS];
    uint64_t state = 2;
    for (int step = 0; step < 300000; step++) {
        size_t slot = workload_random(&state) % SLOTS;
        size_t other = workload_random(&state) % SLOTS;
        size_t bits = workload_random(&state) % (step % 500 ? 20 : 27);
        size_t size = 2 + workload_random(&state) % ((size_t)1 << bits);
        CHECK(!blocks[slot] || (is_filled(blocks[slot], (int)slot, 2) &&
                                malloc_usable_size(blocks[slot]) >= sizes[slot]));
        if (step % 3 == 0) {
            free(blocks[slot]);
            blocks[slot] = NULL;
        }
        bool was_live = blocks[slot] != NULL;
        blocks[slot] = realloc(blocks[slot], sizes[slot] = size);
        CHECK(blocks[slot] && (!was_live || is_filled(blocks[slot], (int)slot, 2)));
        size_t copied = size < sizes[other] ? size : sizes[other];
        if (step % 2 && blocks[other])
            memmove(blocks[slot], blocks[other], copied < 4096 ? copied : 4096);
        memset(blocks[slot], (int)slot, 2);
        for (size_t i = 0; step % 1000 == 0 && i < SLOTS; i++)
            CHECK(i == slot || !blocks[i] || blocks[i] + sizes[i] <= blocks[slot] ||
                  blocks[slot] + size <= blocks[i]);
    }
}

#pragma GCC diagnostic ignored "-Wdeprecated-declarations" /* for mallinfo */

void free_sized(void *block, size_t size);
void free_aligned_sized(void *block, size_t alignment, size_t size);
void cfree(void *block);

TEST(the_statistics_follow_each_kind_of_block_and_each_way_to_free) {
    for (size_t i = 0; i < COUNT(kinds); i++) {
        struct mallinfo2 before = mallinfo2();
        void *blocks[] = {malloc(kinds[i]), malloc(kinds[i]), aligned_alloc(16, kinds[i])};
        struct mallinfo2 after = mallinfo2();
        CHECK_EQUAL(after.uordblks + after.hblkhd - before.uordblks - before.hblkhd,
                    3 * malloc_usable_size(blocks[0]));
        CHECK(after.arena == after.uordblks + after.fordblks && after.hblks == (i == 4 ? 3 : 0));
        CHECK(mallinfo().uordblks == (int)after.uordblks && mallinfo().hblkhd == (int)after.hblkhd);
        cfree(blocks[0]);
        free_sized(blocks[1], kinds[i]);
        free_aligned_sized(blocks[2], 16, kinds[i]);
        CHECK(mallinfo2().uordblks == before.uordblks && mallinfo2().hblkhd == 0);
    }
}

TEST(malloc_stats_and_malloc_info_print_our_figures) {
    static char text[1000];
    stderr = fmemopen(text, sizeof text, "w");
    CHECK(stderr && malloc(100 * MIB) && malloc_info(1, stderr) == -1 &&
          malloc_info(0, stderr) == 0);
    malloc_stats();
    fflush(stderr);
    CHECK(strstr(text, "count=\"1\" size=\"104857600\"") &&
          strstr(text, "in use bytes     =  1048"));
}

/* Runs `misuse` in a child, which must abort with one line that holds `message`. */
static void check_aborts(void (*misuse)(void *), void *pointer, const char *message) {
    int ends[2];
    CHECK(pipe(ends) == 0);
    if (fork() == 0) {
        dup2(ends[1], STDERR_FILENO);
        misuse(pointer);
        _exit(0);
    }
    int status = 0;
    char line[200] = "";
    CHECK(wait(&status) > 0 && WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    CHECK(read(ends[0], line, sizeof line - 1) > 0 && strstr(line, message));
    CHECK(strchr(line, '\n') == line + strlen(line) - 1);
}

static void resize(void *pointer) {
    CHECK(realloc(pointer, 20));
}

TEST(a_double_free_aborts) {
    for (size_t i = 0; i < COUNT(kinds); i++) {
        void *blocks[20];
        for (size_t j = 0; j < COUNT(blocks); j++)
            blocks[j] = malloc(kinds[i]);
        for (size_t j = 0; j < COUNT(blocks); j++)
            free(blocks[j]);
        for (size_t j = 0; j < COUNT(blocks); j += 6) {
            check_aborts(free, blocks[j], "free(): double free");
            check_aborts(resize, blocks[j], "realloc(): double free");
        }
    }
}

static void *free_twice(void *block) {
    free(block);
    free(block);
    return NULL;
}

static void free_twice_in_another_thread(void *block) {
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, free_twice, block) == 0);
    pthread_join(thread, NULL);
}

TEST(a_double_free_aborts_while_the_block_is_on_its_way_home) {
    void *neighbour = malloc(256);
    check_aborts(free_twice_in_another_thread, malloc(256), "free(): double free");
    free(neighbour);
}

TEST(a_double_free_aborts_after_its_page_was_given_back) {
    static char *blocks[1000];
    for (size_t i = 0; i < COUNT(blocks); i++)
        blocks[i] = memset(malloc(256), 1, 256);
    for (size_t i = 0; i < COUNT(blocks); i++)
        free(i % 200 ? blocks[i] : NULL);
    CHECK(malloc_trim(0) == 1 && blocks[100][0] == 0 && is_filled(blocks[200], 1, 256));
    check_aborts(free, blocks[100], "free(): double free");
}

static void allocate_in_handler(int signal_number) {
    (void)signal_number;
    free(malloc(MIB));
}

TEST(a_handler_for_the_abort_can_allocate) {
    sigaction(SIGABRT, &(struct sigaction){.sa_handler = allocate_in_handler}, NULL);
    char *block = malloc(MIB);
    check_aborts(free, block + 4096, "invalid pointer");
}

TEST(a_wrong_pointer_aborts) {
    static char global[64];
    char local[64];
    void *unmapped = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    void *foreign[] = {global, local, unmapped, (void *)16, (void *)-16};
    for (size_t i = 0; i < COUNT(kinds); i++) {
        char *block = malloc(kinds[i]);
        check_aborts(free, block + 1, "invalid pointer");
        check_aborts(free, block + 16, "invalid pointer");
        check_aborts(resize, block + 16, "invalid pointer");
        check_aborts(free, foreign[i], "invalid pointer");
    }
}
