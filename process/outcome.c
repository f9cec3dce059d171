#include "process/outcome.h"

#include "text/wrap.h"

#include <errno.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const int stops[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGABRT, SIGPIPE};
static volatile sig_atomic_t caught;
static void (*release_on_abort)(void);

static void say(const char *format, va_list arguments) {
    if (caught) /* whatever failed, the signal is the cause */
        return;
    char text[8192];
    vsnprintf(text, sizeof text, format, arguments);
    if (isatty(STDERR_FILENO))
        wrap_after(stderr, "memtest: ", text);
    else
        fprintf(stderr, "memtest: %s\n", text);
}

void note(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say(format, arguments);
    va_end(arguments);
}

Outcome fail(Outcome outcome, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say(format, arguments);
    va_end(arguments);
    return outcome;
}

Outcome flush_output(void) {
    if (fflush(stdout) == 0 && !ferror(stdout))
        return OUTCOME_OK;
    if (errno == EPIPE) /* the reader has seen enough, as `head` has */
        return OUTCOME_FAILED;
    return fail(OUTCOME_FAILED, "cannot write the output: %s", strerror(errno));
}

static void on_signal(int number, siginfo_t *info, void *context) {
    (void)context;
    caught = number;
    if (number == SIGABRT && info->si_pid == getpid()) {
        signal(SIGABRT, SIG_DFL); /* in case releasing aborts too */
        release_on_abort();
        raise(SIGABRT);
    }
}

void catch_signals(void (*release)(void)) {
    /* libc would allocate this buffer, and not free it when a signal ends the process. */
    static char buffer[BUFSIZ];
    setvbuf(stdout, buffer, isatty(STDOUT_FILENO) ? _IOLBF : _IOFBF, sizeof buffer);

    release_on_abort = release;
    for (size_t i = 0; i < sizeof stops / sizeof *stops; i++) {
        /* No SA_RESTART: a read that waits for input must return. */
        struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO};
        struct sigaction inherited;
        sigemptyset(&action.sa_mask);
        if (sigaction(stops[i], NULL, &inherited) == 0 && inherited.sa_handler != SIG_IGN)
            sigaction(stops[i], &action, NULL);
    }
    signal(SIGXFSZ, SIG_IGN); /* which becomes a write error */
}

void stop_catching_signals(void) {
    for (size_t i = 0; i < sizeof stops / sizeof *stops; i++)
        if (signal(stops[i], SIG_DFL) == SIG_IGN)
            signal(stops[i], SIG_IGN);
}

bool stop_requested(void) {
    return caught != 0;
}

void deliver_signal(void) {
    if (!caught)
        return;
    signal(caught, SIG_DFL);
    raise(caught);
}
