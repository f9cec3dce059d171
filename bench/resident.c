/* Prints the resident MiB that each case of resident.h leaves, after malloc_trim and before. */
#include "bench/resident.h"

#include <malloc.h>
#include <stdio.h>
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
    return EXIT_SUCCESS;
}
