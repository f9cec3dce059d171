/* on_terminal TYPED COMMAND...: runs a command on a pseudo-terminal, types at it, and copies out
 * what it shows. A '!' in TYPED waits until the command shows a '%' or a prompt, and then presses
 * Ctrl-C. Exits as a shell would report the command. */
#include "tests/check.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

int main(int argc, char **argv) {
    CHECK(argc >= 3);
    int terminal = posix_openpt(O_RDWR | O_NOCTTY);
    CHECK(terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0);
    pid_t child = fork();
    if (child == 0) {
        CHECK(setsid() >= 0);
        int side = open(ptsname(terminal), O_RDWR);
        CHECK(side >= 0 && signal(SIGINT, SIG_DFL) != SIG_ERR);
        for (int standard = 0; standard < 3; standard++)
            dup2(side, standard);
        execvp(argv[2], argv + 2);
        _exit(127);
    }
    alarm(120);
    size_t length = strcspn(argv[1], "!");
    bool interrupts = argv[1][length] == '!';
    CHECK(write(terminal, argv[1], length) == (ssize_t)length);
    char shown[4096];
    for (ssize_t got; (got = read(terminal, shown, sizeof shown - 1)) > 0;) {
        shown[got] = '\0';
        fputs(shown, stdout);
        if (interrupts && (strchr(shown, '%') || strstr(shown, "quits"))) {
            nanosleep(&(struct timespec){.tv_nsec = 200000000}, NULL);
            CHECK(write(terminal, "\003", 1) == 1);
            interrupts = false;
        }
    }
    int status = 0;
    CHECK(waitpid(child, &status, 0) == child);
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}
