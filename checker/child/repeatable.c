#include "checker/child/repeatable.h"

#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/personality.h>

void repeatable_restart(char *const *words) {
    const int old = personality(0xFFFFFFFF); /* which only asks */
    char path[4096] = "";
    if (old >= 0 && (old & ADDR_NO_RANDOMIZE) == 0 &&
        readlink("/proc/self/exe", path, sizeof path - 1) > 0 && !getenv("MEMTEST_RESTARTED") &&
        setenv("MEMTEST_RESTARTED", "1", 1) == 0 &&
        personality((unsigned)old | ADDR_NO_RANDOMIZE) >= 0)
        execv(path, words);
}
#else
void repeatable_restart(char *const *words) {
    (void)words;
}
#endif

void repeatable_run(void *(*work)(void *)) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, (size_t)8 << 20);
    pthread_t thread;
    if (pthread_create(&thread, &attributes, work, NULL) != 0) {
        work(NULL);
        return;
    }
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, NULL);
    pthread_join(thread, NULL);
}

bool is_being_debugged(void) {
    FILE *const status = fopen("/proc/self/status", "r");
    bool is_traced = false;
    for (char line[256]; status && fgets(line, sizeof line, status);)
        is_traced |= strncmp(line, "TracerPid:", 10) == 0 && strtol(line + 10, NULL, 10) != 0;
    if (status)
        fclose(status);
    return is_traced;
}
