#include "backends/plugin_guard.h"

#include "process/outcome.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static volatile sig_atomic_t mutes;
static int real_output = -1;

void plugin_guard_mute(void) {
    if (mutes++ != 0)
        return;
    fflush(stdout);
    const int nowhere = open("/dev/null", O_WRONLY);
    real_output = nowhere >= 0 ? dup(STDOUT_FILENO) : -1;
    if (real_output >= 0)
        dup2(nowhere, STDOUT_FILENO);
    if (nowhere >= 0)
        close(nowhere);
}

void plugin_guard_unmute(void) {
    if (--mutes != 0 || real_output < 0)
        return;
    fflush(stdout);
    dup2(real_output, STDOUT_FILENO);
    close(real_output);
}

static void on_crash(int number) {
    static const char advice[] =
        "memtest: the allocator crashed; --check looks for a few calls that show why\n";
    if (mutes != 0 && write(STDERR_FILENO, advice, sizeof advice - 1) < 0)
        mutes = 0;
    signal(number, SIG_DFL);
    raise(number);
}

void plugin_guard_start(void) {
    stop_catching_signals();
    const int crashes[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT};
    for (size_t i = 0; i < sizeof crashes / sizeof *crashes; i++)
        signal(crashes[i], on_crash);
    atexit(plugin_guard_mute); /* before the plug-in's destructors */
}
