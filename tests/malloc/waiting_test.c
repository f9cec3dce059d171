/* What a call of the drop-in malloc may wait for, and what it may call. */
#include "bench/resident.h"
#include "tests/check.h"

#include <malloc.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>

static atomic_size_t clock_calls;

/* As a mock does, this takes the place of libc's function, and allocates. */
int clock_gettime(clockid_t clock, struct timespec *time) {
    clock_calls++;
    free(malloc(MIB));
    return (int)syscall(SYS_clock_gettime, clock, time);
}

TEST(the_programs_own_clock_is_not_called_and_memory_still_goes_back_in_time) {
    alarm(20);
    size_t before = resident_bytes();
    free(filled(24 * MIB));
    CHECK(resident_bytes() > before + 23 * MIB);
    usleep(2100000);
    struct timespec now;
    CHECK(clock_gettime(CLOCK_MONOTONIC, &now) == 0 && clock_calls == 1);
    CHECK(resident_bytes() < before + 6 * MIB);
}

static _Thread_local bool pauses_in_a_purge;

/* A purge holds its arena's lock, so this stops a thread where a signal would do the most harm. */
int madvise(void *start, size_t size, int advice) {
    if (pauses_in_a_purge && advice == MADV_DONTNEED)
        report_and_sleep();
    return (int)syscall(SYS_madvise, start, size, advice);
}

static void *pause_with_the_lock(void *unused) {
    (void)unused;
    for (int i = 0; i < 100; i++) /* a block of a slab that is all but empty is not cached */
        handed_over = filled(100);
    void *block = filled(32 * MIB);
    pauses_in_a_purge = true;
    CHECK(realloc(block, MIB) != block); /* this purges, and so does not return */
    return NULL;
}

static void *free_what_was_handed_over(void *unused) {
    free(malloc(100));
    free(handed_over);
    return unused;
}

TEST(no_kind_of_upkeep_waits_for_a_thread_that_is_paused) {
    alarm(20);
    size_t before = resident_bytes();
    void *block = filled(12 * MIB);
    start_and_await(pause_with_the_lock);
    pthread_t ended; /* its cache keeps a block of the paused thread's arena */
    CHECK(pthread_create(&ended, NULL, free_what_was_handed_over, NULL) == 0 &&
          pthread_join(ended, NULL) == 0);
    free(block);
    usleep(2100000);
    free(malloc(MIB)); /* a period ends */
    CHECK(resident_bytes() < before + (32 + 6) * MIB);
    for (int i = 0; i < 8; i++) /* the process grows */
        CHECK(malloc(4 * MIB));
    CHECK(!malloc(PTRDIFF_MAX)); /* a request fails */
}

static atomic_size_t heaps_tried;

static void *allocate_once(void *unused) {
    (void)unused;
    handed_over = filled(32);
    return report_and_sleep();
}

int pthread_mutex_trylock(pthread_mutex_t *mutex) {
    heaps_tried++;
    return pthread_mutex_timedlock(mutex, &(struct timespec){0});
}

TEST(a_new_thread_tries_only_a_few_of_the_heaps_of_others) {
    size_t least = SIZE_MAX; /* since the end of a period tries them all */
    for (int i = 0; i < 210; i++) {
        heaps_tried = 0;
        start_and_await(allocate_once);
        least = i >= 200 && heaps_tried < least ? heaps_tried : least;
    }
    CHECK_EQUAL(least, 16 + 1); /* the last is its own new one */
}
