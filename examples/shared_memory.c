/* cc -I. -pthread examples/shared_memory.c buddy_allocator.c -o shared_memory
 *
 * Two processes allocate from one image, which each maps at an address of its own. They link
 * their messages by offset, starting from the root. A third is killed while it holds the lock. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* for memfd_create */
#endif

#include "buddy_allocator.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

typedef struct {
    pthread_mutex_t lock;
    atomic_int is_at_work;
    unsigned char image[1 << 20];
} Shared;

typedef struct {
    uint64_t next;
    int number;
} Message;

static void require(int condition) {
    if (!condition)
        abort();
}

static Shared *map(int file) {
    Shared *const shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    require(shared != MAP_FAILED);
    return shared;
}

static Message *message_at(const BuddyAllocator *heap, uint64_t offset) {
    return (Message *)((char *)buddy_region(heap) + offset);
}

/* The mutex is robust, so it says if its last holder died, perhaps in the middle of a call. */
static void lock(Shared *shared) {
    const int error = pthread_mutex_lock(&shared->lock);
    require(error == 0 || error == EOWNERDEAD);
    if (error == EOWNERDEAD) {
        BuddyAllocator heap; /* the other handles on the image stay good */
        require(buddy_recover(&heap, shared->image, sizeof shared->image, NULL) == BUDDY_OK);
        pthread_mutex_consistent(&shared->lock);
        puts("recovered from a dead process");
        fflush(stdout);
    }
}

/* Starts a process that takes the lock and allocates without end, and kills it. */
static void cause_a_crash(Shared *shared, BuddyAllocator *heap) {
    const pid_t victim = fork();
    require(victim >= 0);
    if (victim == 0) {
        lock(shared);
        for (size_t size = 0;; shared->is_at_work = 1)
            buddy_free(heap, buddy_alloc(heap, size++ % 5000));
    }
    while (!shared->is_at_work)
        usleep(1000);
    require(kill(victim, SIGKILL) == 0 && waitpid(victim, NULL, 0) == victim);
}

static void post_messages(Shared *shared) {
    BuddyAllocator heap;
    lock(shared); /* attaching reads the whole image */
    require(buddy_attach(&heap, shared->image, sizeof shared->image, NULL) == BUDDY_OK);
    pthread_mutex_unlock(&shared->lock);
    for (int number = 1; number <= 1000; number++) {
        uint64_t offset;
        lock(shared);
        require(buddy_alloc_offset(&heap, 1, sizeof(Message), &offset) == BUDDY_OK);
        *message_at(&heap, offset) = (Message){buddy_root(&heap), number};
        buddy_set_root(&heap, offset);
        pthread_mutex_unlock(&shared->lock);
    }
}

int main(void) {
    const int file = memfd_create("heap", 0);
    require(file >= 0 && ftruncate(file, sizeof(Shared)) == 0);
    Shared *const shared = map(file);
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&shared->lock, &attributes);
    BuddyAllocator heap;
    require(buddy_init(&heap, 16, sizeof shared->image, &(BuddyOptions){.memory = shared->image}) ==
            BUDDY_OK);

    cause_a_crash(shared, &heap);
    const pid_t child = fork();
    require(child >= 0);
    post_messages(child == 0 ? map(file) : shared);
    if (child == 0)
        return 0;
    require(waitpid(child, NULL, 0) == child);

    int sum = 0;
    for (uint64_t at = buddy_root(&heap); at != BUDDY_NO_OFFSET; at = message_at(&heap, at)->next)
        sum += message_at(&heap, at)->number;
    printf("the messages add up to %d\n", sum);
    return buddy_check(&heap) != BUDDY_OK;
}
