/* The drop-in malloc among threads and forks. Also built whole under ThreadSanitizer. */
#include "ackerman.h"
#include "tests/check.h"

#include <malloc.h>
#include <pthread.h>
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
        int status = 1;
        CHECK(wait(&status) > 0 && status == 0);
    }
    keep_trading = false;
    for (size_t i = 0; i < COUNT(threads); i++)
        join(threads[i]);
}
