#include "tests/check.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_TESTS = 256, SKIPPED = 77, SECONDS_ALLOWED = 240 };

static struct {
    const char *name;
    void (*run)(void);
} tests[MOST_TESTS];
static size_t test_count;

void add_test(const char *name, void (*run)(void)) {
    CHECK(test_count < MOST_TESTS);
    tests[test_count].name = name;
    tests[test_count++].run = run;
}

void skip(const char *why) {
    fprintf(stderr, "    %s\n", why);
    exit(SKIPPED);
}

size_t resident_bytes(void) {
    char text[128] = {0};
    int file = open("/proc/self/statm", O_RDONLY);
    if (file < 0)
        skip("there is no /proc/self/statm");
    CHECK(read(file, text, sizeof text - 1) > 0 && close(file) == 0);
    return strtoul(strchr(text, ' '), NULL, 10) * (size_t)sysconf(_SC_PAGESIZE);
}

static const char *run_test(void (*run)(void)) {
    fflush(stdout);
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        alarm(SECONDS_ALLOWED); /* so that a hang is a failure */
        run();
        exit(0);
    }
    int status = 0;
    CHECK(waitpid(child, &status, 0) == child);
    return status == 0                                           ? "ok"
           : WIFEXITED(status) && WEXITSTATUS(status) == SKIPPED ? "skip"
                                                                 : "FAIL";
}

int main(int argc, char **argv) {
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    bool failed = false;
    bool any_ran = false;
    for (size_t i = 0; argc > 1 && argv[1][i] != '\0'; i++)
        if (argv[1][i] == ' ')
            argv[1][i] = '_';
    for (size_t i = 0; i < test_count && !(failed && getenv("STOP_AT_FAILURE")); i++) {
        if (argc > 1 && !strstr(tests[i].name, argv[1]))
            continue;
        any_ran = true;
        const char *verdict = run_test(tests[i].run);
        failed |= strcmp(verdict, "FAIL") == 0;
        printf("%s ", verdict);
        for (const char *letter = tests[i].name; *letter; letter++)
            putchar(*letter == '_' ? ' ' : *letter);
        putchar('\n');
    }
    if (!any_ran)
        fputs("no test has such a name\n", stderr);
    return failed || !any_ran;
}
