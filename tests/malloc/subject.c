/* An ordinary program for preload_test.sh to run on the drop-in malloc. */
#include "tests/check.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

static void allocate_a_little(void) {
    free(malloc(77));
    free(malloc(MIB));
}

/* Before any library's constructor. With this many keys and handlers, libc has to allocate in
 * pthread_setspecific and pthread_atfork; and these handlers run inside the library's. */
static void before_everything(void) {
    pthread_key_t key;
    for (int i = 0; i < 100; i++) {
        CHECK(pthread_key_create(&key, NULL) == 0);
        CHECK(pthread_atfork(allocate_a_little, allocate_a_little, allocate_a_little) == 0);
    }
    allocate_a_little();
}

__attribute__((section(".preinit_array"),
               used)) static void (*const early)(void) = before_everything;

__attribute__((destructor)) static void after_main(void) {
    free(malloc(4242));
}

static void *trade(void *unused) {
    static _Atomic(void *) mailbox;
    for (size_t i = 0; i < 20000; i++)
        free(realloc(atomic_exchange(&mailbox, malloc(1 + i % 50)), 100));
    return unused;
}

static void start_children(char *self) {
    for (int execs = 0; execs < 2; execs++) {
        if (fork() == 0) {
            if (execs)
                execlp(self, self, "child", (char *)NULL);
            free(malloc(2222));
            exit(0);
        }
        int status = 1;
        CHECK(wait(&status) > 0 && status == 0);
    }
}

int main(int argc, char **argv) {
    const char *task = argc > 1 ? argv[1] : "";
    void *block = malloc(strcmp(task, "child") == 0 ? 3333 : 1111);
    if (strcmp(task, "children") == 0)
        start_children(argv[0]);
    if (strcmp(task, "closes") == 0) { /* as a daemon might, so that its own file is everywhere */
        for (int descriptor = 3; descriptor < 256; descriptor++)
            dup2(STDOUT_FILENO, descriptor);
    }
    if (strcmp(task, "many") == 0) {
        static void *blocks[40000];
        for (size_t i = 0; i < COUNT(blocks); i++)
            blocks[i] = malloc(24);
        for (size_t i = 0; i < COUNT(blocks); i++)
            free(blocks[i]);
    }
    if (strcmp(task, "threads") == 0) {
        pthread_t threads[4];
        for (size_t i = 0; i < COUNT(threads); i++)
            CHECK(pthread_create(&threads[i], NULL, trade, NULL) == 0);
        for (size_t i = 0; i < COUNT(threads); i++)
            pthread_join(threads[i], NULL);
    }
    free(realloc(block, 500000));
    free(aligned_alloc(256, 512));
    free(calloc(3, 111));
    puts("done");
    return 0;
}
