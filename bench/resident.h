/* Ways to leave much free memory behind, where a malloc finds it hard to give back. The
 * benchmark and the tests both use them. Each returns with its threads asleep. */
#ifndef BENCH_RESIDENT_H
#define BENCH_RESIDENT_H

#include "ackerman.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static sem_t has_worked;
static void **handed_over;

static inline void *filled(size_t size) {
    void *const block = malloc(size);
    if (!block)
        abort();
    return memset(block, 1, size);
}

/* Blocks of 256 bytes, each holding the address of the one before. */
static inline void **chain_of(size_t mebibytes) {
    void **chain = NULL;
    for (size_t i = 0; i < mebibytes * 4096; i++) {
        void **const block = filled(256);
        *block = chain;
        chain = block;
    }
    return chain;
}

/* A `spacing` of 0 spares none. */
static inline void free_chain(void **chain, size_t spacing) {
    for (size_t i = 0; chain; i++) {
        void **const next = *chain;
        if (spacing == 0 || i % spacing != 0)
            free(chain);
        chain = next;
    }
}

static inline void *report_and_sleep(void) {
    sem_post(&has_worked);
    while (pause() != 0)
        continue;
    return NULL;
}

static inline void start_and_await(void *(*work)(void *)) {
    pthread_t thread;
    if (sem_init(&has_worked, 0, 0) != 0 || pthread_create(&thread, NULL, work, NULL) != 0)
        abort();
    sem_wait(&has_worked);
}

static inline void *hand_over_a_chain(void *unused) {
    (void)unused;
    handed_over = chain_of(64);
    return report_and_sleep();
}

static inline void free_what_sleepers_allocated(void) {
    for (int i = 0; i < 16; i++) {
        start_and_await(hand_over_a_chain);
        free_chain(handed_over, 0);
        handed_over = NULL;
    }
}

static inline void *use_every_size(void *unused) {
    (void)unused;
    for (size_t size = 16; size <= 65536; size += size < 1024 ? 16 : size / 16) {
        void *blocks[8];
        for (size_t i = 0; i < 8; i++)
            blocks[i] = filled(size);
        for (size_t i = 0; i < 8; i++)
            free(blocks[i]);
    }
    return report_and_sleep();
}

static inline void let_many_threads_use_every_size(void) {
    for (int i = 0; i < 200; i++)
        start_and_await(use_every_size);
}

static inline void *hold_twenty_sizes(void *unused) {
    (void)unused;
    for (size_t size = 16; size <= 320; size += 16)
        handed_over = filled(size);
    return report_and_sleep();
}

static inline void let_a_thousand_threads_hold_a_little(void) {
    for (int i = 0; i < 1000; i++)
        start_and_await(hold_twenty_sizes);
}

static inline void *do_a_job_twice(void *unused) {
    (void)unused;
    static void *blocks[(30 << 20) / 1000];
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
            blocks[i] = filled(1000);
        for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
            free(blocks[i]);
    }
    return report_and_sleep();
}

static inline void let_twelve_threads_take_turns(void) {
    for (int i = 0; i < 12; i++)
        start_and_await(do_a_job_twice);
}

static inline void free_in_random_order(void) {
    enum { BLOCKS = 800000 };
    void **const blocks = filled(BLOCKS * sizeof *blocks);
    uint64_t state = 1;
    for (size_t i = 0; i < BLOCKS; i++) {
        const size_t other = workload_random(&state) % (i + 1);
        blocks[i] = blocks[other];
        blocks[other] = filled(1 + workload_random(&state) % 1024);
    }
    for (size_t i = 0; i < BLOCKS; i++)
        free(blocks[i]);
    free(blocks);
}

static inline void leave_few_survivors(void) {
    free_chain(chain_of(512), 200);
}

#endif
