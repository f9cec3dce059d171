#include "checker/child/trial.h"

#include "checker/child/crash_site.h"
#include "checker/child/repeatable.h"
#include "checker/child/sanitized.h"
#include "process/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* Patience is counted in the ticks that the child gets to handle, not by the clock, so that a busy
 * machine makes nobody look stuck. */
enum { TICK_MILLISECONDS = 10, TICKS_PER_SECOND = 1000 / TICK_MILLISECONDS };

static Finding *shared;             /* with the child */
static int shared_file, error_file; /* the second takes the child's error output */
static bool has_failed;
static volatile sig_atomic_t ticks_for_a_call, ticks_for_creating;

static Outcome give_up(const char *what) {
    has_failed = true;
    return fail(OUTCOME_FAILED, "--check: cannot %s: %s", what, strerror(errno));
}

static int temporary_file(void) {
    FILE *const file = tmpfile();
    const int descriptor = file ? dup(fileno(file)) : -1;
    if (file)
        fclose(file);
    return descriptor;
}

Outcome trial_prepare(void) {
    shared_file = temporary_file();
    error_file = temporary_file();
    if (shared_file < 0 || error_file < 0 || fcntl(error_file, F_SETFL, O_APPEND) != 0 ||
        ftruncate(shared_file, sizeof *shared) != 0)
        return give_up("write a temporary file");
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, shared_file, 0);
    signal(SIGCHLD, SIG_DFL);
    return shared != MAP_FAILED ? OUTCOME_OK : give_up("share memory");
}

bool trial_is_abandoned(void) {
    return has_failed || stop_requested();
}

/* ---- The child ---- */

static void on_tick(int number) {
    static volatile sig_atomic_t seen, ticks;
    (void)number;
    if (lseek(error_file, 0, SEEK_END) > 1 << 20 && ftruncate(error_file, 0) != 0)
        _exit(EXIT_FAILURE); /* only its last words matter, and they must have room */
    ticks = shared->progress == seen ? ticks + 1 : 0;
    seen = shared->progress;
    if (ticks > (shared->stage == STAGE_CALLING ? ticks_for_a_call : ticks_for_creating)) {
        shared->fault = FAULT_HANG;
        crash_site_note();
        _exit(EXIT_SUCCESS);
    }
}

/* Creating and destroying may touch all the memory, which takes time. */
static double seconds_for_creating(const Script *script) {
    return 1 + (double)script->rules.setup.memory_size / (64 << 20);
}

static void limit_time(const Script *script, Limits limits) {
    ticks_for_a_call = (sig_atomic_t)(limits.patience * TICKS_PER_SECOND);
    ticks_for_creating = (sig_atomic_t)(seconds_for_creating(script) * TICKS_PER_SECOND);
    struct sigaction action = {.sa_handler = on_tick, .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    sigaction(SIGALRM, &action, NULL);
    const struct timeval tick = {.tv_usec = (suseconds_t)TICK_MILLISECONDS * 1000};
    setitimer(ITIMER_REAL, &(struct itimerval){tick, tick}, NULL);
}

/* A sanitizer has mapped far more than this already, and then the limit is lifted again. */
static void limit_memory(const Script *script) {
    struct rlimit old;
    const rlim_t most = ((rlim_t)1 << 30) + 4 * (rlim_t)script->rules.setup.memory_size;
    if (getrlimit(RLIMIT_DATA, &old) != 0 || old.rlim_cur <= most)
        return;
    setrlimit(RLIMIT_DATA, &(struct rlimit){most, old.rlim_max});
    if (mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_PRIVATE, shared_file, 0) == MAP_FAILED)
        setrlimit(RLIMIT_DATA, &old);
}

/* It may print without end, but no file of its own grows beyond 16 MiB. */
static void limit_output(const Script *script) {
    const int nowhere = open("/dev/null", O_RDWR);
    dup2(nowhere, STDIN_FILENO);
    dup2(error_file, STDERR_FILENO);
    if (script->rules.setup.may_print)
        setvbuf(stdout, NULL, _IONBF, 0); /* so that what it prints comes before its crash */
    else
        dup2(nowhere, STDOUT_FILENO);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){16 << 20, 16 << 20});
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
}

static struct {
    Judge *judge;
    const Script *script;
} task;

static void *do_the_task(void *unused) {
    crash_site_watch(&shared->site, task.script->rules.setup.backend->name);
    task.judge(task.script, shared);
    return unused;
}

static _Noreturn void be_the_child(Judge *judge, const Script *script, Limits limits) {
    setpgid(0, 0);
    stop_catching_signals();
    signal(SIGTTOU, SIG_IGN);
    limit_output(script);
    if (script->rules.is_sanitized)
        sanitized_exec(script, limits.patience >= CHECK_PATIENCE);
    limit_memory(script);
    limit_time(script, limits);
    backend_load(script->rules.setup.backend); /* here, so that it leaves the thread's heap fresh */
    task.judge = judge;
    task.script = script;
    repeatable_run(do_the_task);
    _exit(EXIT_SUCCESS);
}

/* ---- The parent ---- */

/* `lifeline` is a pipe that closes when the child ends. False if the child had to be killed, as one
 * must that has stopped its own clock. */
static bool await(pid_t child, int lifeline, double last_resort, Limits limits, int *status) {
    sig_atomic_t seen = 0;
    for (double since = clock_seconds();
         !stop_requested() && clock_seconds() - since < last_resort;) {
        if (poll(&(struct pollfd){.fd = lifeline, .events = POLLIN}, 1, TICK_MILLISECONDS) > 0)
            nanosleep(&(struct timespec){.tv_nsec = 20000}, NULL);
        if (waitpid(child, status, WNOHANG) == child)
            return true;
        shared->must_stop = clock_seconds() > limits.deadline;
        since = shared->progress == seen ? since : clock_seconds();
        seen = shared->progress;
    }
    kill(child, SIGKILL);
    waitpid(child, status, 0);
    return false;
}

/* The end of what the child has written on its error output. Good until the next call. */
static const char *last_errors(void) {
    static char text[1 << 16];
    const off_t size = lseek(error_file, 0, SEEK_END);
    const off_t most = (off_t)sizeof text - 1;
    const ssize_t got = pread(error_file, text, sizeof text - 1, size > most ? size - most : 0);
    for (ssize_t i = 0; i < got; i++)
        text[i] = (char)(text[i] != '\0' ? text[i] : ' ');
    text[got > 0 ? got : 0] = '\0';
    return text;
}

static Finding conclude_sanitized(const Script *script, bool has_ended) {
    Finding finding;
    sanitized_read(&finding, last_errors());
    finding.call = finding.call < script->count ? finding.call : 0;
    finding.is_unfinished = !has_ended;
    return finding;
}

/* A wild write may have reached the finding, so no number in it is taken on trust. */
static Finding conclude(const Script *script, bool has_ended, int status) {
    Finding finding = *shared;
    finding.obstacle = NULL;
    finding.problem[sizeof finding.problem - 1] = '\0';
    const size_t count = script->rules.proof != PROOF_NONE ? MOST_PROOF_CALLS : script->count;
    finding.call = finding.call < count ? finding.call : 0;
    CrashSite *const site = &finding.site;
    site->frame_count = site->frame_count <= MOST_FRAMES ? site->frame_count : 0;
    site->place[0] = site->words[0] = site->access[0] = '\0';
    if (script->rules.setup.may_print)
        fputs(last_errors(), stderr);
    if (has_ended && WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT)
        crash_site_read_words(site, last_errors());
    if (!has_ended) {
        finding.fault = FAULT_HANG;
    } else if (WIFSIGNALED(status) || (unsigned)finding.fault >= FAULT_KINDS) {
        finding.fault = FAULT_CRASH;
        finding.amount = (uint64_t)(WIFSIGNALED(status) ? WTERMSIG(status) : SIGSEGV);
    } else if (finding.fault == FAULT_NONE && finding.stage != STAGE_DONE) {
        finding.fault = FAULT_EXIT;
        finding.amount = (uint64_t)WEXITSTATUS(status);
    }
    return finding;
}

Finding trial_run(Judge *judge, const Script *script, Limits limits) {
    const Finding abandoned = {.is_unfinished = true};
    int lifeline[2];
    if (trial_is_abandoned() || (pipe(lifeline) != 0 && give_up("make a pipe") != OUTCOME_OK))
        return abandoned;
    memset(shared, 0, sizeof *shared);
    if (ftruncate(error_file, 0) != 0)
        give_up("write a temporary file");
    fflush(stdout);
    const pid_t child = fork();
    if (child == 0)
        be_the_child(judge, script, limits);
    if (child < 0)
        give_up("start a process");
    close(lifeline[1]);
    int status = 0;
    const bool has_ended =
        child > 0 && await(child, lifeline[0], 2 + seconds_for_creating(script), limits, &status);
    close(lifeline[0]);
    if (child > 0)
        kill(-child, SIGKILL); /* whatever it has started */
    if (trial_is_abandoned())
        return abandoned;
    return script->rules.is_sanitized ? conclude_sanitized(script, has_ended)
                                      : conclude(script, has_ended, status);
}
