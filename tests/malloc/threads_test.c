/* The drop-in malloc among threads and forks. Also built whole under ThreadSanitizer. */
#include "ackerman.h"
#include "tests/check.h"

#include <malloc.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

static pthread_t start(void *(*run)(void *), uintptr_t argument) {
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, run, (void *)argument) == 0);
    return thread;
}

static void *join(pthread_t thread) {
    void *result;
    CHECK(pthread_join(thread, &result) == 0);
    return result;
}

static _Atomic(size_t *) mailboxes[512];
static atomic_bool keep_trading;

/* Leaves blocks for other threads, and checks, resizes and frees theirs. */
static void *trade(void *seed) {
    uint64_t state = (uintptr_t)seed;
    for (int step = 0; step < 3000 || keep_trading; step++) {
        size_t size = 16 + ackerman_request_size(workload_random(&state)) / (step % 8 ? 256 : 4);
        size_t *block = memset(step % 3 ? malloc(size) : calloc(1, size), (int)size, size);
        *block = size;
        block = atomic_exchange(&mailboxes[workload_random(&state) % COUNT(mailboxes)], block);
        if (block && step % 5 == 0)
            block = realloc(block, step % 500 ? 2 * *block : 9 * MIB);
        CHECK(!block || is_filled(block + 1, (int)*block, *block - sizeof *block));
        free(block);
        if (step % 1000 == 0)
            malloc_trim(0);
    }
    malloc_trim(0); /* ThreadSanitizer sees a lock pass the heap on, but not the end of a thread */
    return NULL;
}

TEST(stress_threads_that_come_and_go_free_each_others_blocks) {
    pthread_t threads[6];
    for (uintptr_t i = 0; i < 60 + COUNT(threads); i++) {
        if (i >= COUNT(threads))
            join(threads[i % COUNT(threads)]);
        if (i < 60)
            threads[i % COUNT(threads)] = start(trade, i);
    }
}

static void *replace_often(void *block) {
    uintptr_t chunk = (uintptr_t)block >> 16;
    for (int i = 0; i < 200; i++) {
        free(block);
        block = malloc(256);
    }
    CHECK((uintptr_t)block >> 16 != chunk);
    return block;
}

/* Or its state would be written by one thread, and its neighbour's by another, for ever. */
TEST(a_block_of_another_thread_goes_home_and_is_not_used_again) {
    free(join(start(replace_often, (uintptr_t)malloc(256))));
}

static pthread_barrier_t all_alive;

static void *take_a_byte(void *unused) {
    void *block = malloc(1);
    (void)unused;
    pthread_barrier_wait(&all_alive);
    return block;
}

TEST(the_blocks_of_many_threads_share_no_line_of_the_processors_cache) {
    pthread_t threads[32];
    uintptr_t lines[COUNT(threads)];
    CHECK(pthread_barrier_init(&all_alive, NULL, COUNT(threads)) == 0);
    for (size_t i = 0; i < COUNT(threads); i++)
        threads[i] = start(take_a_byte, 0);
    for (size_t i = 0; i < COUNT(threads); i++) {
        lines[i] = (uintptr_t)join(threads[i]) / 64;
        for (size_t j = 0; j < i; j++)
            CHECK(lines[j] != lines[i]);
    }
}

static void *take_one_block(void *unused) {
    void *block = malloc(64);
    (void)unused;
    pthread_barrier_wait(&all_alive);
    return block;
}

TEST(forty_threads_share_15_arenas_and_leave_the_first_threads_alone) {
    pthread_t threads[40];
    uintptr_t slabs[1 + COUNT(threads)] = {(uintptr_t)malloc(64) >> 16};
    size_t slab_count = 1;
    CHECK(pthread_barrier_init(&all_alive, NULL, COUNT(threads)) == 0);
    for (size_t i = 0; i < COUNT(threads); i++)
        threads[i] = start(take_one_block, 0);
    for (size_t i = 0; i < COUNT(threads); i++) {
        size_t found = 0;
        slabs[slab_count] = (uintptr_t)join(threads[i]) >> 16;
        while (slabs[found] != slabs[slab_count])
            found++;
        CHECK(found != 0);
        slab_count += found == slab_count;
    }
    CHECK_EQUAL(slab_count, 16);
}

static int channel[2];

static void *consume(void *unused) {
    void *batch[256];
    while (read(channel[0], batch, sizeof batch) == sizeof batch)
        for (size_t i = 0; i < COUNT(batch); i++)
            free(batch[i]);
    return unused;
}

TEST(a_producer_feeding_a_consumer_does_not_grow) {
    CHECK(pipe(channel) == 0);
    pthread_t consumer = start(consume, 0);
    size_t before = resident_bytes();
    for (int round = 0; round < 4000; round++) { /* 500 MB in all */
        void *batch[256];
        for (size_t i = 0; i < COUNT(batch); i++)
            batch[i] = memset(malloc(500), 1, 500);
        CHECK(write(channel[1], batch, sizeof batch) == sizeof batch);
    }
    CHECK(resident_bytes() < before + 32 * MIB && close(channel[1]) == 0);
    join(consumer);
}

static pthread_key_t late_key;
static atomic_size_t late_calls;

/* Asks to be called again, so that it runs in every round of destructors, after the library's. */
static void late_destructor(void *block) {
    free(block);
    free(memset(malloc(3000), 1, 3000));
    late_calls++;
    pthread_setspecific(late_key, (uintptr_t)late_calls % 4 ? malloc(100) : NULL);
}

static void *live_briefly(void *unused) {
    (void)unused;
    pthread_setspecific(late_key, malloc(100));
    return memset(malloc(8000), 1, 8000);
}

TEST(short_lived_threads_with_late_destructors_do_not_grow) {
    CHECK(pthread_key_create(&late_key, late_destructor) == 0);
    size_t before = resident_bytes();
    for (int i = 0; i < 20000; i++)
        free(join(start(live_briefly, 0)));
    CHECK(late_calls == 80000 && resident_bytes() < before + 8 * MIB);
}

static void *build_list(void *list) {
    for (int i = 0; i < 128 * 1024; i++) {
        void **block = memset(malloc(1000), 1, 1000);
        *block = list;
        list = block;
    }
    return list;
}

TEST(the_blocks_of_a_thread_that_has_gone_go_back_when_they_are_freed) {
    size_t before = resident_bytes();
    for (void **list = join(start(build_list, 0)), **next; list; list = next) {
        next = *list;
        free(list);
    }
    CHECK(resident_bytes() < before + 44 * MIB);
}

static void await_child(void) {
    int status = 1;
    CHECK(wait(&status) > 0 && status == 0);
}

TEST(the_child_of_a_fork_allocates_while_other_threads_were_busy) {
    keep_trading = true;
    pthread_t threads[] = {start(trade, 1), start(trade, 2), start(trade, 3)};
    for (int i = 0; i < 40; i++) {
        if (fork() == 0) {
            alarm(60);
            keep_trading = false;
            trade(NULL);
            _exit(0);
        }
        await_child();
    }
    keep_trading = false;
    for (size_t i = 0; i < COUNT(threads); i++)
        join(threads[i]);
}

/* Stays on the fast paths, where a trim takes blocks from under it. */
static void *churn(void *seed) {
    uint64_t state = (uintptr_t)seed;
    uint64_t *blocks[40] = {0};
    while (keep_trading) {
        uint64_t **slot = &blocks[workload_random(&state) % COUNT(blocks)];
        CHECK(!*slot || **slot == (uintptr_t)slot);
        free(*slot);
        *slot = malloc(workload_random(&state) % 2 ? 16 : 4096);
        **slot = (uintptr_t)slot;
    }
    return NULL;
}

TEST(stress_trim_and_statistics_leave_running_threads_unharmed) {
    keep_trading = true;
    pthread_t threads[] = {start(churn, 1), start(churn, 2)};
    for (int released = 0; released < 1000; sched_yield())
        released += malloc_trim(0) && mallinfo2().uordblks < MIB;
    keep_trading = false;
    for (size_t i = 0; i < COUNT(threads); i++)
        join(threads[i]);
}

static pthread_key_t last_key;

static void *set_the_last_key(void *unused) {
    pthread_setspecific(last_key, &last_key); /* for which libc allocates */
    free(memset(malloc(3000), 1, 3000));
    return unused;
}

static void allocate_in_the_last_round(void *round) {
    if ((uintptr_t)round < 4)
        pthread_setspecific(late_key, (char *)round + 1);
    else
        free(memset(malloc(3000), 1, 3000));
}

static void *allocate_only_at_the_end(void *unused) {
    pthread_setspecific(late_key, (void *)1);
    return unused;
}

TEST(no_heap_is_lost_however_a_thread_makes_its_first_request) {
    CHECK(pthread_key_create(&late_key, allocate_in_the_last_round) == 0);
    for (int i = 0; i < 40; i++)
        CHECK(pthread_key_create(&last_key, NULL) == 0);
    for (int i = 0; i < 2000; i++)
        join(start(i % 2 ? set_the_last_key : allocate_only_at_the_end, 0));
    CHECK(mallinfo2().arena < 8 * MIB);
}

static void fork_while(void *(*first)(void *), void *(*second)(void *)) {
    keep_trading = true;
    pthread_t threads[] = {start(first, 1), start(second, 2)};
    alarm(60);
    for (int i = 0; i < 200; i++) {
        if (fork() == 0) {
            alarm(60);
            free(malloc(100));
            free(malloc(MIB));
            malloc_trim(0);
            _exit(0);
        }
        await_child();
    }
    keep_trading = false;
    for (size_t i = 0; i < COUNT(threads); i++)
        join(threads[i]);
}

static pthread_mutex_t library_mutex = PTHREAD_MUTEX_INITIALIZER;

static void lock_library(void) {
    pthread_mutex_lock(&library_mutex);
}

static void unlock_library(void) {
    pthread_mutex_unlock(&library_mutex);
}

/* Before our constructor, as in a library that the program links. */
static void register_library(void) {
    pthread_atfork(lock_library, unlock_library, unlock_library);
}

__attribute__((section(".preinit_array"),
               used)) static void (*const early)(void) = register_library;

static void *allocate_in_the_library(void *unused) {
    for (size_t i = 0; keep_trading; i++) {
        lock_library();
        free(malloc(i % 2 ? 100000 : MIB));
        unlock_library();
        sched_yield();
    }
    return unused;
}

TEST(fork_does_not_wait_for_a_library_that_allocates_under_its_own_mutex) {
    fork_while(allocate_in_the_library, allocate_in_the_library);
}

static void *read_long_lines(void *unused) {
    static char text[600000];
    FILE *file = fmemopen(memset(text, 'x', sizeof text), sizeof text, "r");
    while (keep_trading) {
        char *line = NULL;
        rewind(file);
        CHECK(getline(&line, &(size_t){0}, file) == sizeof text);
        free(line);
    }
    return unused;
}

static void *flush_every_stream(void *unused) {
    for (; keep_trading; sched_yield())
        fflush(NULL);
    return unused;
}

TEST(fork_does_not_wait_for_a_stream_whose_reader_allocates) {
    fork_while(read_long_lines, flush_every_stream);
}

static void *trim_for_ever(void *unused) {
    while (keep_trading)
        malloc_trim(0);
    return unused;
}

/* A trim takes every heap's lock in turn, so it often holds that of the thread that forks. */
TEST(the_child_keeps_its_blocks_though_their_heap_was_locked_at_the_fork) {
    char *blocks[] = {memset(malloc(100), 7, 100), memset(malloc(MIB), 7, MIB)};
    keep_trading = true;
    pthread_t trimmer = start(trim_for_ever, 0);
    for (int i = 0; i < 200; i++) {
        if (fork() == 0) {
            alarm(60);
            for (size_t j = 0; j < COUNT(blocks); j++) {
                CHECK(is_filled(blocks[j] = realloc(blocks[j], 2 * MIB), 7, j ? MIB : 100));
                free(blocks[j]);
            }
            _exit(0);
        }
        await_child();
    }
    keep_trading = false;
    join(trimmer);
}
