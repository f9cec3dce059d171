/* Prints the resident MiB that each case of resident.h leaves, after malloc_trim and before, and
 * its peak; and the milliseconds for a second trim and a request that fails. */
#include "bench/resident.h"
#include "bench/clock.h"

#include <malloc.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>

static double resident_mebibytes(void) {
    char line[128] = "";
    FILE *const file = fopen("/proc/self/statm", "r");
    if (!file || !fgets(line, sizeof line, file))
        abort();
    fclose(file);
    return strtod(strchr(line, ' '), NULL) * (double)sysconf(_SC_PAGESIZE) / (1 << 20);
}

static void measure(const char *name, void (*leave_memory)(void)) {
    if (fork() == 0) {
        leave_memory();
        printf("%s:untrimmed %.1f\n", name, resident_mebibytes());
        malloc_trim(0);
        printf("%s %.1f\n", name, resident_mebibytes());
        struct rusage usage;
        getrusage(RUSAGE_SELF, &usage);
        printf("%s:peak %.1f\n", name, (double)usage.ru_maxrss / 1024);
        const uint64_t start = nanoseconds();
        malloc_trim(0);
        free(malloc(PTRDIFF_MAX));
        printf("%s:ms %.3f\n", name, (double)(nanoseconds() - start) / 1e6);
        exit(EXIT_SUCCESS);
    }
    int status = 0;
    if (wait(&status) < 0 || status != 0)
        exit(EXIT_FAILURE);
}

int main(void) {
    measure("sleepers", free_what_sleepers_allocated);
    measure("every-size", let_many_threads_use_every_size);
    measure("survivors", leave_few_survivors);
    measure("thousand", let_a_thousand_threads_hold_a_little);
    measure("turns", let_twelve_threads_take_turns);
    measure("shuffled", free_in_random_order);
    return EXIT_SUCCESS;
}
