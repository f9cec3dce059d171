#include "malloc/os.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static void restore_errno(const int *saved) {
    errno = *saved;
}

static void restore_cancel_state(const int *saved) {
    pthread_setcancelstate(*saved, NULL);
}

static int disable_cancel(void) {
    int state = 0;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
    return state;
}

/* Each lasts to the end of its block. A thread cancelled in a file call would keep the lock. */
#define KEEP_ERRNO __attribute__((cleanup(restore_errno), unused)) const int saved_errno = errno
#define NO_CANCEL                                                                                  \
    __attribute__((cleanup(restore_cancel_state), unused)) const int saved_state = disable_cancel()

size_t os_page_size(void) {
    return (size_t)sysconf(_SC_PAGESIZE);
}

bool os_limits_addresses(void) {
    KEEP_ERRNO;
    struct rlimit limit;
    return (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) ||
           (getrlimit(RLIMIT_DATA, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY);
}

static char *map_near(char *hint, size_t size) {
    char *const start =
        mmap(hint, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return start == MAP_FAILED ? NULL : start;
}

void *os_map(size_t size, size_t alignment) {
    KEEP_ERRNO;
    /* Mappings go downward, so the aligned address just below is likely to be free. Trying that
     * first needs no spare address space, of which `ulimit -v` may leave little. */
    char *start = NULL;
    for (int attempt = 0; attempt < 2; attempt++) {
        start = map_near(start - (uintptr_t)start % alignment, size);
        if (!start || (uintptr_t)start % alignment == 0)
            return start;
        munmap(start, size);
    }
    start = size <= SIZE_MAX - alignment ? map_near(NULL, size + alignment) : NULL;
    if (!start)
        return NULL;
    const size_t before = (0 - (uintptr_t)start) % alignment;
    if (before != 0)
        munmap(start, before);
    munmap(start + before + size, alignment - before);
    return start + before;
}

void *os_remap(void *start, size_t old_size, size_t size) {
    KEEP_ERRNO;
    void *const moved = mremap(start, old_size, size, MREMAP_MAYMOVE);
    return moved == MAP_FAILED ? NULL : moved;
}

void os_unmap(void *start, size_t size) {
    KEEP_ERRNO;
    munmap(start, size);
}

void *os_map_wiped_on_fork(void) {
    KEEP_ERRNO;
    void *const page = map_near(NULL, os_page_size());
    if (!page || madvise(page, os_page_size(), MADV_WIPEONFORK) == 0)
        return page;
    munmap(page, os_page_size());
    return NULL;
}

bool os_purge(void *start, size_t size) {
    KEEP_ERRNO;
    return madvise(start, size, MADV_DONTNEED) == 0;
}

void os_prefer(void *start, size_t size, PageKind kind) {
    KEEP_ERRNO;
    madvise(start, size, kind == HUGE_PAGES ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

uint64_t os_process_id(void) {
    return (uint64_t)getpid();
}

void os_wait(_Atomic uint32_t *word, uint32_t value) {
    KEEP_ERRNO;
    enum { WAIT_PRIVATE = 128 };
    syscall(SYS_futex, word, WAIT_PRIVATE, value, NULL);
}

void os_wake(_Atomic uint32_t *word) {
    KEEP_ERRNO;
    enum { WAKE_PRIVATE = 129 };
    syscall(SYS_futex, word, WAKE_PRIVATE, 1);
}

bool os_fence_all_threads(void) {
    KEEP_ERRNO;
    enum { FENCE = 8, REGISTER = 16 }; /* Linux 4.14; the first works only after the second */
    return syscall(SYS_membarrier, FENCE, 0) == 0 ||
           (syscall(SYS_membarrier, REGISTER, 0) == 0 && syscall(SYS_membarrier, FENCE, 0) == 0);
}

/* A closed pipe or a file size limit raises a signal too, which must not end the program. */
static int write_all(int descriptor, const char *bytes, size_t size) {
    sigset_t raised;
    sigset_t old;
    sigemptyset(&raised);
    sigaddset(&raised, SIGPIPE);
    sigaddset(&raised, SIGXFSZ);
    pthread_sigmask(SIG_BLOCK, &raised, &old);
    int error = 0;
    for (size_t done = 0; done < size && error == 0;) {
        const ssize_t written = write(descriptor, bytes + done, size - done);
        done += written > 0 ? (size_t)written : 0;
        error = written < 0 && errno != EINTR ? errno : 0;
    }
    if (error == EPIPE || error == EFBIG)
        sigtimedwait(&raised, NULL, &(struct timespec){0});
    pthread_sigmask(SIG_SETMASK, &old, NULL);
    return error;
}

void os_say(const char *const *parts) {
    KEEP_ERRNO;
    NO_CANCEL;
    char line[512] = "buddy malloc: ";
    size_t length = strlen(line);
    for (; *parts; parts++)
        for (const char *text = *parts; *text != '\0' && length < sizeof line - 1; text++)
            line[length++] = *text;
    line[length++] = '\n';
    write_all(STDERR_FILENO, line, length);
}

void os_die(const char *call, const char *problem) {
    os_say((const char *[]){call, "(): ", problem, NULL});
    abort();
}

/* True if another process has the lock. One by fcntl ends when the program closes any descriptor of
 * the file, and one by flock lives on in forked children. So we take flock on a descriptor of its
 * own, which only a mapping keeps open, and children do not get that. Pipes have to make do. */
static bool is_taken(const char *path, int descriptor, bool is_regular) {
    const int holder = is_regular ? open(path, O_RDWR | O_CLOEXEC) : -1;
    if (holder < 0)
        return fcntl(descriptor, F_SETLK, &(struct flock){.l_type = F_WRLCK}) != 0 &&
               errno == EWOULDBLOCK;
    const bool is_busy = flock(holder, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    void *const page =
        is_busy ? MAP_FAILED : mmap(NULL, os_page_size(), PROT_NONE, MAP_PRIVATE, holder, 0);
    if (page != MAP_FAILED)
        madvise(page, os_page_size(), MADV_DONTFORK);
    close(holder);
    errno = EWOULDBLOCK;
    return is_busy;
}

int os_create(OsFile *file, const char *path) {
    KEEP_ERRNO;
    NO_CANCEL;
    enum { OUT_OF_THE_WAY = 200 }; /* programs and shells count on the low descriptors */
    const int opened = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (opened < 0)
        return errno;
    const int moved = fcntl(opened, F_DUPFD_CLOEXEC, OUT_OF_THE_WAY);
    if (moved >= 0)
        close(opened);
    const int descriptor = moved >= 0 ? moved : opened;
    struct stat status;
    if (fstat(descriptor, &status) != 0 || is_taken(path, descriptor, S_ISREG(status.st_mode)) ||
        (S_ISREG(status.st_mode) && ftruncate(descriptor, 0) != 0)) {
        const int error = errno;
        close(descriptor);
        return error;
    }
    *file = (OsFile){descriptor, status.st_dev, status.st_ino};
    return 0;
}

static bool is_still_open(const OsFile *file) {
    struct stat status;
    return fstat(file->descriptor, &status) == 0 && status.st_dev == file->device &&
           status.st_ino == file->inode;
}

int os_write(const OsFile *file, const char *bytes, size_t size) {
    KEEP_ERRNO;
    NO_CANCEL;
    return is_still_open(file) ? write_all(file->descriptor, bytes, size) : EBADF;
}

void os_close(const OsFile *file) {
    KEEP_ERRNO;
    NO_CANCEL;
    if (is_still_open(file))
        close(file->descriptor);
}

bool os_is_special(const char *path) {
    KEEP_ERRNO;
    struct stat status;
    return stat(path, &status) == 0 && !S_ISREG(status.st_mode);
}
