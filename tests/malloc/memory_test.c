/* What the drop-in malloc takes from the system, under its limits, and what it gives back. */
#include "bench/resident.h"
#include "tests/check.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>

static const size_t kinds[] = {24, 5000, 60000, 300000, 20 * MIB, 40 * MIB};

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

/* Lets so much time pass that all which is free now goes back. */
static void let_two_periods_pass(void) {
    usleep(2100000);
    free(malloc(MIB));
}

TEST(much_free_memory_goes_back_at_once_and_trim_returns_the_rest) {
    size_t before = resident_bytes();
    for (size_t i = 0; i < COUNT(kinds); i++) {
        use_and_free(kinds[i] + 100, 128 * MIB);
        CHECK(resident_bytes() < before + 44 * MIB);
        malloc_trim(0); /* or it would learn that such memory is wanted again */
    }
    use_and_free(100, 8 * MIB);
    CHECK(malloc_trim(0) == 1 && resident_bytes() < before + 4 * MIB && malloc_trim(0) == 0);
}

TEST(memory_that_stays_free_goes_back) {
    size_t before = resident_bytes();
    use_and_free(100, 24 * MIB);
    let_two_periods_pass();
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

static long page_faults(void) {
    struct rusage usage;
    CHECK(getrusage(RUSAGE_SELF, &usage) == 0);
    return usage.ru_minflt;
}

TEST(memory_that_is_wanted_again_at_once_keeps_its_pages) {
    for (size_t i = 0; i < 8; i++) {
        long before = page_faults();
        use_and_free(i < 4 ? 256 : 30 * MIB, i < 4 ? 96 * MIB : 30 * MIB);
        CHECK(i % 4 < 3 || page_faults() - before < 100);
    }
}

TEST(mallopt_can_keep_all_free_memory_until_a_trim) {
    size_t before = resident_bytes();
    CHECK(mallopt(M_TRIM_THRESHOLD, -1) == 1 && mallopt(M_ARENA_MAX, 1) == 1);
    use_and_free(MIB, 128 * MIB);
    CHECK(resident_bytes() >= before + 128 * MIB && mallinfo2().keepcost >= 128 * MIB);
    CHECK(malloc_trim(0) == 1 && resident_bytes() < before + 4 * MIB);
}

TEST(the_slabs_of_sleeping_threads_go_back_when_another_empties_them) {
    free_what_sleepers_allocated();
    CHECK(resident_bytes() < 300 * MIB && malloc_trim(0) == 1 && resident_bytes() < 100 * MIB);
}

static void *use_every_size_often(void *unused) {
    for (size_t size = 1024; size <= 64 * KIB; size += size / 8)
        for (int i = 0; i < 200; i++)
            free(malloc(size));
    return use_every_size(unused);
}

TEST(trim_empties_the_caches_of_sleeping_threads) {
    if (syscall(SYS_membarrier, 0, 0) < 0)
        skip("this system has no membarrier");
    for (int i = 0; i < 60; i++)
        start_and_await(use_every_size_often);
    let_two_periods_pass();
    CHECK(resident_bytes() > 30 * MIB && malloc_trim(0) == 1 && resident_bytes() < 12 * MIB);
}

TEST(two_hundred_threads_that_have_used_every_size_keep_under_300_mib) {
    let_many_threads_use_every_size();
    CHECK(resident_bytes() < 300 * MIB);
}

static void *grow_a_string(void *unused) {
    (void)unused;
    char *text = NULL;
    for (size_t size = 500; size <= 250000; size += 500)
        CHECK((text = realloc(text, size)) && memset(text, 1, size));
    free(text);
    return report_and_sleep();
}

TEST(a_pool_of_waiting_threads_keeps_no_long_buffers) {
    for (int i = 0; i < 64; i++)
        start_and_await(grow_a_string);
    CHECK(resident_bytes() > 16 * MIB);
    let_two_periods_pass();
    CHECK(resident_bytes() < 50 * MIB);
}

static void leave_slabs_sparse(void) {
    static void *buffers[500];
    for (size_t i = 0; i < COUNT(buffers); i++)
        buffers[i] = filled(200000);
    for (size_t i = 0; i < COUNT(buffers); i++)
        if (i % 5 != 0)
            free(buffers[i]);
    CHECK(resident_bytes() > 70 * MIB);
}

TEST(the_free_pages_inside_idle_slabs_go_back_by_themselves) {
    size_t before = resident_bytes();
    leave_slabs_sparse();
    for (int period = 0; period < 2; period++) {
        usleep(1100000);
        free(malloc(MIB));
    }
    CHECK(resident_bytes() < before + 24 * MIB); /* 19 are live */
}

TEST(mallopt_keeps_the_free_pages_inside_slabs_too) {
    CHECK(mallopt(M_TRIM_THRESHOLD, -1) == 1);
    leave_slabs_sparse();
    let_two_periods_pass();
    CHECK(resident_bytes() > 95 * MIB);
}

static pthread_barrier_t all_have_worked;

static void *fill_the_cache_and_end(void *unused) {
    for (size_t size = 16; size <= 32 * KIB; size += size < KIB ? 16 : size / 8)
        free(filled(size));
    pthread_barrier_wait(&all_have_worked);
    return unused;
}

TEST(the_caches_of_threads_that_have_ended_go_back_by_themselves) {
    pthread_t threads[64];
    CHECK(pthread_barrier_init(&all_have_worked, NULL, COUNT(threads)) == 0);
    for (size_t i = 0; i < COUNT(threads); i++)
        CHECK(pthread_create(&threads[i], NULL, fill_the_cache_and_end, NULL) == 0);
    for (size_t i = 0; i < COUNT(threads); i++)
        CHECK(pthread_join(threads[i], NULL) == 0);
    size_t before = resident_bytes();
    let_two_periods_pass();
    CHECK(resident_bytes() + 16 * MIB < before);
}

TEST(calloc_clears_what_was_written_and_touches_nothing_else) {
    size_t before = resident_bytes();
    const size_t places[] = {0, 4095, 3 * 4096 + 1, 24 * MIB - 2};
    for (int round = 0; round < 3; round++) {
        char *table = calloc(1, 24 * MIB - 1);
        CHECK(table && resident_bytes() < before + 12 * MIB);
        for (size_t i = 0; i < COUNT(places); i++) {
            CHECK_EQUAL(table[places[i]], 0);
            table[places[i]] = 1;
        }
        memset(table + 8 * KIB, 7, 4 * KIB); /* all equal, but not zero */
        free(table);
    }
    CHECK(is_filled(calloc(1, 24 * MIB - 1), 0, 24 * MIB - 1));
}

TEST(idle_pages_go_back_before_a_huge_block_comes_or_grows) {
    void *huge = NULL;
    for (size_t size = 40 * MIB; size <= 80 * MIB; size *= 2) {
        use_and_free(MIB, 28 * MIB);
        CHECK(mallinfo2().keepcost >= 28 * MIB);
        CHECK((huge = realloc(huge, size)) && mallinfo2().keepcost < 6 * MIB);
    }
}

TEST(a_thousand_threads_that_hold_a_little_need_little) {
    let_a_thousand_threads_hold_a_little();
    CHECK(resident_bytes() < 15000 * (size_t)sysconf(_SC_PAGESIZE));
}

TEST(threads_that_take_turns_share_one_budget_of_idle_pages) {
    let_twelve_threads_take_turns();
    struct rusage usage;
    CHECK(getrusage(RUSAGE_SELF, &usage) == 0 && (size_t)usage.ru_maxrss * KIB < 110 * MIB);
}

TEST(a_cache_pins_few_slabs_after_frees_in_random_order) {
    free_in_random_order();
    struct mallinfo2 info = mallinfo2();
    CHECK(resident_bytes() < info.keepcost + 12 * MIB && resident_bytes() < 44 * MIB);
}

/* Whether the kernel has that flag for the mapping that holds `address`. */
static bool has_flag(const void *address, const char *flag) {
    FILE *maps = fopen("/proc/self/smaps", "r");
    if (!maps)
        skip("there is no /proc/self/smaps");
    bool is_inside = false;
    char line[512];
    while (fgets(line, sizeof line, maps) && !(is_inside && strstr(line, "VmFlags:"))) {
        char *end;
        uintptr_t start = strtoul(line, &end, 16);
        if (*end == '-')
            is_inside =
                start <= (uintptr_t)address && (uintptr_t)address < strtoul(end + 1, NULL, 16);
    }
    fclose(maps);
    return strstr(line, flag);
}

TEST(the_kernel_is_told_not_to_fill_purged_holes_again) {
    void **chain = chain_of(300);
    if (!has_flag(chain, " hg"))
        skip("this system has no huge pages");
    free_chain(chain, 2 * MIB / 256);
    let_two_periods_pass();
    CHECK(resident_bytes() < 30 * MIB && has_flag(chain, " nh"));
}

TEST(the_programs_own_advice_for_a_block_outlives_a_purge_beside_it) {
    char *block = aligned_alloc(2 * MIB, 16 * MIB);
    if (madvise(block, 16 * MIB, MADV_HUGEPAGE) != 0)
        skip("this system has no huge pages");
    free(filled(9 * MIB + 5000));
    CHECK(malloc_trim(0) == 1 && has_flag(block, " hg"));
}

TEST(trim_gives_back_the_free_pages_inside_slabs) {
    if (sysconf(_SC_PAGESIZE) != 4096)
        skip("with larger pages, nearly all hold a survivor");
    leave_few_survivors();
    CHECK(malloc_trim(0) == 1 && resident_bytes() < 100 * MIB);
}

TEST(blocks_that_are_barely_used_get_no_huge_pages) {
    for (size_t size = 64 * KIB; size <= MIB; size *= 4) {
        size_t before = resident_bytes();
        for (size_t i = 0; i < 1000; i++)
            memset(malloc(size), 1, 1);
        CHECK(resident_bytes() < before + 4000 * (size_t)sysconf(_SC_PAGESIZE));
    }
}

static size_t count_mappings(void) {
    FILE *maps = fopen("/proc/self/maps", "r");
    if (!maps)
        skip("there is no /proc/self/maps");
    size_t count = 0;
    for (int letter; (letter = getc(maps)) != EOF;)
        count += letter == '\n';
    fclose(maps);
    return count;
}

TEST(a_block_that_shrinks_keeps_no_mapping_of_its_own) {
    size_t before = count_mappings();
    for (size_t i = 0; i < 4000; i++)
        CHECK(realloc(malloc(i % 2 ? 9 * MIB : 40 * MIB), i % 4 < 2 ? 66000 : 300000));
    CHECK(count_mappings() < before + 100);
}

/* Allocates until it is refused, and frees again. Returns the bytes that it had. */
static size_t fill_up(size_t size) {
    size_t total = 0;
    void **list = NULL;
    for (void **block; (block = malloc(size)); list = block, total += size)
        *block = list;
    free_chain(list, 0);
    return total;
}

TEST(nine_tenths_of_a_data_limit_can_be_used) {
    if (!getenv("IS_LIMITED")) {
        CHECK(setrlimit(RLIMIT_DATA, &(struct rlimit){1024 * MIB, 1024 * MIB}) == 0);
        CHECK(setenv("IS_LIMITED", "1", 1) == 0 && freopen("/dev/null", "w", stdout));
        CHECK(execl("/proc/self/exe", "again", __func__, (char *)NULL) == 0);
    }
    const size_t sizes[] = {4200000, 66000, 300000, 30000000, 40000000, 8192};
    for (size_t i = 0; i < COUNT(sizes); i++)
        CHECK(fill_up(sizes[i]) > 922 * MIB);
}

TEST(five_sixths_of_a_limit_that_is_set_later_can_be_used) {
    const size_t sizes[] = {256, 8192, 66000, 300000, 4200000, 9000000, 17000000, 40000000};
    for (size_t i = 0; i < 2 * COUNT(sizes); i++) {
        if (fork() == 0) {
            CHECK(setrlimit(RLIMIT_DATA, &(struct rlimit){512 * MIB, 512 * MIB}) == 0);
            size_t total =
                0; /* every other time, another kind of block has just got a new region */
            for (; i % 2 && mallinfo2().arena < 300 * MIB; total += 16 * KIB)
                CHECK(malloc(16 * KIB));
            CHECK(total + fill_up(sizes[i / 2]) > 512 * MIB / 6 * 5);
            malloc_trim(0);
            exit(0);
        }
        int status = 1;
        CHECK(wait(&status) > 0 && status == 0);
    }
}

TEST(under_a_limit_small_blocks_can_use_the_holes_between_large_ones) {
    static void *blocks[1000];
    CHECK(setrlimit(RLIMIT_DATA, &(struct rlimit){128 * MIB, 128 * MIB}) == 0);
    size_t count = 0;
    while ((blocks[count] = malloc(300000)))
        count++;
    for (size_t i = 0; i < count; i++)
        if (i % 4 != 3)
            free(blocks[i]);
    CHECK(count > 350 && fill_up(100) > count * 300000 / 2 && fill_up(20000) > count * 300000 / 2);
}

/* Any other system call kills the process. */
static void enter_sandbox(void) {
    const unsigned allowed[] = {
#ifdef SYS_mmap2
        SYS_mmap2,
#else
        SYS_mmap,
#endif
        SYS_munmap, SYS_mremap,        SYS_mprotect,  SYS_madvise,
        SYS_futex,  SYS_clock_gettime, SYS_exit_group};
    struct sock_filter steps[COUNT(allowed) + 3] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0)};
    for (size_t i = 0; i < COUNT(allowed); i++)
        steps[1 + i] =
            (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ, allowed[i], COUNT(allowed) - i, 0);
    steps[COUNT(allowed) + 1] = (struct sock_filter)BPF_STMT(BPF_RET, SECCOMP_RET_KILL_PROCESS);
    steps[COUNT(allowed) + 2] = (struct sock_filter)BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW);
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT(steps), steps}) != 0)
        skip("this system has no seccomp filters");
}

static _Noreturn void work_in_a_sandbox(void) {
    CHECK(setrlimit(RLIMIT_DATA, &(struct rlimit){512 * MIB, 512 * MIB}) == 0);
    enter_sandbox();
    for (size_t i = 0; i < COUNT(kinds); i++)
        use_and_free(kinds[i], 64 * MIB);
    free(realloc(malloc(40 * MIB), 80 * MIB));
    CHECK(fill_up(MIB) > 0 && !malloc(PTRDIFF_MAX));
    _exit(0);
}

/* Each test is a forked child, and this one has not called malloc yet. */
TEST(a_new_child_makes_only_the_system_calls_that_glibc_would) {
    work_in_a_sandbox();
}

TEST(a_request_that_fails_among_threads_makes_only_those_calls_too) {
    start_and_await(use_every_size);
    work_in_a_sandbox();
}

TEST(realloc_succeeds_wherever_malloc_does) {
    CHECK(setrlimit(RLIMIT_DATA, &(struct rlimit){64 * MIB, 64 * MIB}) == 0);
    void *block = malloc(100);
    void *hole = malloc(8 * MIB);
    while (malloc(MIB))
        continue;
    free(hole);
    CHECK(realloc(block, 8 * MIB - 4096));
}

/* Root may lock any amount, so it becomes nobody. */
static void limit_locked_memory(void) {
    if (setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){8 * MIB, 8 * MIB}) != 0 ||
        (getuid() == 0 && setuid(65534) != 0))
        skip("8 MiB of locked memory cannot be set as the limit");
}

TEST(mlockall_works_after_a_malloc_and_leaves_room) {
    limit_locked_memory();
    CHECK(malloc(100) && malloc(100000) && mlockall(MCL_CURRENT | MCL_FUTURE) == 0);
    CHECK(fill_up(32) > 2 * MIB && fill_up(300000) > 2 * MIB);
}

static size_t purges;

int madvise(void *start, size_t size, int advice) {
    purges += advice == MADV_DONTNEED;
    return (int)syscall(SYS_madvise, start, size, advice);
}

static void *idle_briefly(void *unused) {
    free(malloc(1));
    (void)unused;
    return report_and_sleep();
}

TEST(a_purge_that_fails_on_locked_memory_is_not_tried_at_each_free) {
    limit_locked_memory();
    for (int i = 0; i < 32; i++) /* which makes this thread's share of idle memory 2 MiB */
        start_and_await(idle_briefly);
    char *block = malloc(3 * MIB);
    CHECK(mlock(block, 3 * MIB) == 0 && realloc(block, 300000) == block);
    size_t first = purges; /* these look for an end of the locked pages */
    CHECK(first > 0 && first < 24);
    for (int i = 0; i < 1000; i++)
        free(malloc(300000));
    CHECK(purges - first < 9);
}

TEST(a_locked_page_keeps_only_itself_from_being_purged) {
    limit_locked_memory();
    char *block = memset(malloc(24 * MIB), 1, 24 * MIB);
    size_t before = resident_bytes();
    CHECK(mlock(block + MIB, 1) == 0 && mlock(block + 9 * MIB, 1) == 0);
    CHECK(realloc(block, 300000) == block && malloc_trim(0) == 1 &&
          resident_bytes() < before - 23 * MIB);
    block = calloc(23, MIB);
    CHECK(is_filled(block, 0, 23 * MIB));
}
