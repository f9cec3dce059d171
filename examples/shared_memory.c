/* Two processes allocate from one image, which each maps at an address of its own. They link
 * their messages by offset, starting from the root. */
#include "buddy_allocator.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

typedef struct {
    pthread_mutex_t lock;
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

static void post_messages(Shared *shared) {
    BuddyAllocator heap;
    pthread_mutex_lock(&shared->lock); /* attaching reads the whole image */
    require(buddy_attach(&heap, shared->image, sizeof shared->image, NULL) == BUDDY_OK);
    pthread_mutex_unlock(&shared->lock);
    for (int number = 1; number <= 1000; number++) {
        uint64_t offset;
        pthread_mutex_lock(&shared->lock);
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
    pthread_mutex_init(&shared->lock, &attributes);
    BuddyAllocator heap;
    require(buddy_init(&heap, 16, sizeof shared->image, &(BuddyOptions){.memory = shared->image}) ==
            BUDDY_OK);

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
