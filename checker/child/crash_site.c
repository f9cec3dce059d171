#include "checker/child/crash_site.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#if defined(__linux__) && defined(__GLIBC__)
#include <dlfcn.h>
#include <execinfo.h>

static CrashSite *watched;
static const char *watched_path;

static void note_frames(void *const *frames, int count, const void *exact) {
    watched->is_recursion = count == MOST_FRAMES;
    for (int i = 0; i < count; i++) {
        Dl_info found;
        /* All but the innermost address are those after a call, which may be on the next line. */
        if (dladdr(frames[i], &found) && strcmp(found.dli_fname, watched_path) == 0)
            watched->frames[watched->frame_count++] =
                (uintptr_t)frames[i] - (uintptr_t)found.dli_fbase - (frames[i] != exact);
    }
}

void crash_site_note(void) {
    void *frames[MOST_FRAMES];
    if (watched)
        note_frames(frames, backtrace(frames, MOST_FRAMES), NULL);
}

static void on_crash(int number) {
    enum { INTERRUPTED = 2 }; /* after this function and the system's return from it */
    void *frames[MOST_FRAMES] = {0};
    const int count = backtrace(frames, MOST_FRAMES);
    note_frames(frames, count, frames[INTERRUPTED]);
    raise(number);
}

void crash_site_watch(CrashSite *site, const char *path) {
    static char stack[1 << 16]; /* since the thread's own may be full */
    void *frame;
    backtrace(&frame, 1); /* which loads a library the first time */
    watched = site;
    watched_path = path;
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    struct sigaction action = {.sa_handler = on_crash,
                               .sa_flags = (int)(SA_ONSTACK | SA_RESETHAND)};
    sigfillset(&action.sa_mask);
    const int crashes[] = {SIGSEGV, SIGBUS, SIGILL, SIGTRAP, SIGFPE, SIGABRT};
    for (size_t i = 0; i < sizeof crashes / sizeof *crashes; i++)
        sigaction(crashes[i], &action, NULL);
    atexit(crash_site_note);
}
#else
void crash_site_note(void) {}

void crash_site_watch(CrashSite *site, const char *path) {
    (void)site, (void)path;
    const int crashes[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT};
    for (size_t i = 0; i < sizeof crashes / sizeof *crashes; i++)
        signal(crashes[i], SIG_DFL);
}
#endif

void copy_line(char *to, size_t size, const char *from) {
    snprintf(to, size, "%.*s", (int)strcspn(from, "\n"), from);
    for (; *to != '\0'; to++)
        if ((unsigned char)*to < ' ' || *to == 0x7F)
            *to = ' ';
}

const char *last_of(const char *text, const char *word) {
    const char *last = NULL;
    for (const char *found = text; (found = strstr(found, word)); found++)
        last = found;
    return last;
}

void crash_site_read_words(CrashSite *site, const char *errors) {
    /* How GNU's and LLVM's libraries say it, and how we then begin. */
    static const char *const forms[][2] = {
        {"what():  ", "it threw an exception: "},
        {"uncaught exception of type ", "it threw an exception: "},
        {"after throwing an instance of ", "it threw an exception of the type "},
        {"Assertion ", "the assertion "},
        {"free(): ", "libc found damage in free: "},
        {"malloc(): ", "libc found damage in malloc: "},
    };
    for (size_t i = 0; i < sizeof forms / sizeof *forms && site->words[0] == '\0'; i++) {
        const char *const found = last_of(errors, forms[i][0]);
        if (!found)
            continue;
        const size_t start = (size_t)snprintf(site->words, sizeof site->words, "%s", forms[i][1]);
        copy_line(site->words + start, sizeof site->words - start, found + strlen(forms[i][0]));
    }
}

void crash_site_offer_place(CrashSite *site, const char *text) {
    static const char *const others[] = {"/include/c++/", "/usr/include/", "/libsanitizer/",
                                         "/sysdeps/",     "/compiler-rt/", "_adapter.c",
                                         "make_calls.c"};
    char path[4096];
    copy_line(path, sizeof path, text);
    const char *const colon = strrchr(path, ':');
    const unsigned long line = colon ? strtoul(colon + 1, NULL, 10) : 0;
    bool is_own = site->place[0] == '\0' && line != 0 && path[0] == '/';
    for (size_t i = 0; i < sizeof others / sizeof *others; i++)
        is_own &= !strstr(path, others[i]);
    if (!is_own)
        return;
    const char *const name = strrchr(path, '/') + 1;
    snprintf(site->place, sizeof site->place, "%.*s:%lu", colon > name ? (int)(colon - name) : 0,
             name, line);
}

void crash_site_look_up(CrashSite *site, const char *path) {
    FILE *const files[] = {tmpfile(), tmpfile()}; /* its input and its output */
    for (size_t i = 0; files[0] && i < site->frame_count; i++)
        fprintf(files[0], "%" PRIxPTR "\n", site->frames[i]);
    const bool is_ready = files[0] && files[1] && site->frame_count != 0 && fflush(files[0]) == 0 &&
                          lseek(fileno(files[0]), 0, SEEK_SET) == 0;
    const pid_t child = is_ready ? fork() : -1;
    if (child == 0) {
        dup2(fileno(files[0]), STDIN_FILENO);
        dup2(fileno(files[1]), STDOUT_FILENO);
        dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
        execlp("addr2line", "addr2line", "-i", "-e", path, (char *)NULL);
        _exit(EXIT_FAILURE);
    }
    if (child > 0 && waitpid(child, NULL, 0) == child) {
        rewind(files[1]);
        for (char line[4096]; fgets(line, sizeof line, files[1]);)
            crash_site_offer_place(site, line);
    }
    for (size_t i = 0; i < 2; i++)
        if (files[i])
            fclose(files[i]);
}
