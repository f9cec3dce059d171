/* The malloc family, as its man pages and glibc have it. Linked with libbuddymalloc.so. */
#include "ackerman.h"
#include "tests/check.h"

#include <errno.h>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static volatile size_t too_large = (size_t)PTRDIFF_MAX + 1;
static const size_t kinds[] = {24, 5000, 60000, 300000, 20 * MIB}; /* small, large and huge */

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
    for (size_t size = 1; size <= 64 * KIB; size++) {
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
        CHECK((blocks[i] = malloc(9 * MIB)));
    for (size_t i = 0; i < COUNT(blocks); i++)
        free(blocks[i * 7 % COUNT(blocks)]);
}

static void use_and_free(size_t size, size_t total) {
    void **list = NULL;
    for (size_t used = 0; used < total; used += size) {
        void **block = memset(malloc(size), 1, size);
        *block = list;
        list = block;
    }
    while (list) {
        void **next = *list;
        free(list);
        list = next;
    }
}

TEST(much_free_memory_goes_back_at_once_and_trim_returns_the_rest) {
    size_t before = resident_bytes();
    for (size_t i = 0; i < COUNT(kinds); i++) {
        use_and_free(kinds[i] + 100, 128 * MIB);
        CHECK(resident_bytes() < before + 44 * MIB);
    }
    use_and_free(100, 8 * MIB);
    CHECK(malloc_trim(0) == 1 && resident_bytes() < before + 4 * MIB && malloc_trim(0) == 0);
}

TEST(memory_that_stays_free_goes_back) {
    size_t before = resident_bytes();
    use_and_free(100, 24 * MIB);
    usleep(2100000);
    free(malloc(MIB));
    CHECK(resident_bytes() < before + 6 * MIB);
}

TEST(most_of_a_256_mib_address_space_can_be_used_again_and_again) {
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){256 * MIB, 256 * MIB}) == 0);
    for (size_t i = 0; i < COUNT(kinds); i++)
        use_and_free(kinds[i] + 1000, 160 * MIB);
    while (malloc(60000))
        continue;
    CHECK_EQUAL(errno, ENOMEM);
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
