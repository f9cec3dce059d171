/* Threaded patterns on the process's malloc. Prints "name ns-per-pair" for each. */
#include "ackerman.h"
#include "bench/clock.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum { PAIRS = 8 << 20, DRAWS = 1 << 16, LIVE = 4096, BATCH = 256 };

static uint16_t sizes[DRAWS]; /* 16 B to 1 KiB, each power of two as likely as the next */
static uint16_t slots[DRAWS];

static void *get(size_t size) {
    volatile char *const block = malloc(size);
    if (!block)
        abort();
    *block = 1;
    return (void *)block;
}

static void *churn(void *unused) {
    void *live[LIVE] = {0};
    for (size_t i = 0; i < PAIRS; i++) {
        void **const slot = &live[slots[i % DRAWS]];
        free(*slot);
        *slot = get(sizes[i % DRAWS]);
    }
    for (size_t i = 0; i < LIVE; i++)
        free(live[i]);
    return unused;
}

/* A ring, handed over in batches so that the queue costs little beside the allocator. */
static void *ring[LIVE];
static _Alignas(64) atomic_size_t produced;
static _Alignas(64) atomic_size_t consumed;

static void *produce(void *unused) {
    for (size_t done = 0; done < PAIRS; produced = done += BATCH) {
        while (done - consumed == LIVE)
            sched_yield();
        for (size_t i = done; i < done + BATCH; i++)
            ring[i % LIVE] = get(sizes[i % DRAWS]);
    }
    return unused;
}

static void *consume(void *unused) {
    for (size_t done = 0; done < PAIRS; consumed = done += BATCH) {
        while (produced == done)
            sched_yield();
        for (size_t i = done; i < done + BATCH; i++)
            free(ring[i % LIVE]);
    }
    return unused;
}

enum { HAND = 32 };
static void *dealt[2 * HAND];

/* Every other one of some neighbouring blocks, which another thread has allocated. */
static void renew_hand(size_t first) {
    void *hand[HAND];
    for (size_t i = 0; i < HAND; i++)
        hand[i] = dealt[2 * i + first];
    for (size_t i = 0; i < PAIRS; i++) {
        free(hand[i % HAND]);
        hand[i % HAND] = get(256);
    }
    for (size_t i = 0; i < HAND; i++)
        free(hand[i]);
}

static void *renew_even(void *unused) {
    renew_hand(0);
    return unused;
}

static void *renew_odd(void *unused) {
    renew_hand(1);
    return unused;
}

static void measure(const char *name, void *(*first)(void *), void *(*second)(void *)) {
    pthread_t threads[2];
    const uint64_t start = nanoseconds();
    if (pthread_create(&threads[0], NULL, first, NULL) != 0 ||
        pthread_create(&threads[1], NULL, second, NULL) != 0)
        abort();
    pthread_join(threads[0], NULL);
    pthread_join(threads[1], NULL);
    printf("%s %.3f\n", name, (double)(nanoseconds() - start) / PAIRS);
}

int main(void) {
    uint64_t state = 1;
    for (size_t i = 0; i < DRAWS; i++) {
        const uint64_t least = 16U << workload_random(&state) % 6;
        sizes[i] = (uint16_t)(least + workload_random(&state) % (least + 1));
        slots[i] = (uint16_t)(workload_random(&state) % LIVE);
    }
    measure("independent", churn, churn);
    measure("producer-consumer", produce, consume);
    for (size_t i = 0; i < sizeof dealt / sizeof *dealt; i++)
        dealt[i] = get(256);
    measure("dealt", renew_even, renew_odd);
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
