#include "malloc/recorder.h"

#include "malloc/lock.h"
#include "malloc/table.h"

#include <errno.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* "PID:FILE", handed down so that the programs which PID starts know FILE is not theirs. */
#define OWNER_VARIABLE "BUDDY_TRACE_OWNER"

enum { UNDECIDED, RECORDING, OFF };
enum { DIGITS = 21, LONGEST_LINE = 16 + 3 * DIGITS };

static Lock lock;
static THREAD_LOCAL bool is_inside; /* a handler for our own abort may allocate */
static atomic_int state;
static char path[PATH_MAX];
static char ownership[sizeof OWNER_VARIABLE + DIGITS + PATH_MAX]; /* set if FILE is ours */
static OsFile file;
/* False in a new child, even in its first fork handler. */
static bool *file_is_ours;
static Table names; /* a live block's name is the number of the request that made it */
static uint64_t last_name;
static char buffer[1 << 14];
static size_t buffered;
static bool is_exiting; /* later destructors may still allocate, and nothing would flush for them */

/* If a fork lost the lock, the table may be half changed. The child starts a new one anyway. */
static void take_lock(void) {
    is_inside = true;
    while (!lock_take(&lock)) {
        if (lock_adopt(&lock)) {
            names = (Table){0};
            return;
        }
    }
}

static void release_lock(void) {
    lock_release(&lock);
    is_inside = false;
}

/* printf may allocate, so numbers are written by hand. Returns the end of the text. */
static char *put_number(char *to, const char *before, uint64_t number) {
    char digits[DIGITS] = {0};
    char *first = &digits[DIGITS - 1];
    do
        *--first = (char)('0' + number % 10);
    while ((number /= 10) != 0);
    return stpcpy(stpcpy(to, before), first);
}

/* strerror may allocate to translate, which is safe now that the state is OFF. */
static void give_up(int error) {
    const int saved = errno;
    if (atomic_exchange(&state, OFF) == RECORDING)
        os_close(&file);
    table_clear(&names);
    os_say((const char *[]){"cannot write the trace ", path, ": ", strerror(error), NULL});
    errno = saved;
}

static void flush(void) {
    const int error = os_write(&file, buffer, buffered);
    buffered = 0;
    if (error != 0)
        give_up(error);
}

static void start(bool is_child) {
    int error = is_child ? EWOULDBLOCK : os_create(&file, path);
    if (error == EWOULDBLOCK && os_is_special(path)) {
        state = OFF;
        return;
    }
    if (error == EWOULDBLOCK) {
        char own_path[PATH_MAX + DIGITS];
        put_number(stpcpy(own_path, path), ".", os_process_id());
        error = os_create(&file, own_path);
    }
    if (error != 0) {
        if (is_child) /* the first process has said so, or lost nothing */
            state = OFF;
        else
            give_up(error);
        return;
    }
    state = RECORDING;
    *file_is_ours = true;
    buffered = (size_t)(stpcpy(buffer, "# buddy trace 1\n") - buffer);
    flush();
}

static void decide(void) {
    const char *const wanted = secure_getenv("BUDDY_TRACE");
    if (!wanted || *wanted == '\0') {
        state = OFF;
        return;
    }
    if (!memccpy(path, wanted, '\0', sizeof path - 1)) {
        give_up(ENAMETOOLONG);
        return;
    }
    file_is_ours = os_map_wiped_on_fork();
    if (!file_is_ours) {
        give_up(ENOMEM);
        return;
    }
    stpcpy(stpcpy(put_number(ownership, OWNER_VARIABLE "=", os_process_id()), ":"), path);
    const char *const owner = secure_getenv(OWNER_VARIABLE);
    const char *const colon = owner ? strchr(owner, ':') : NULL;
    const bool is_child = colon && strcmp(colon + 1, path) == 0 &&
                          strcmp(owner, ownership + sizeof OWNER_VARIABLE) != 0;
    if (is_child)
        ownership[0] = '\0';
    start(is_child);
}

bool recorder_begin(void) {
    if (atomic_load_explicit(&state, memory_order_relaxed) == OFF || is_inside)
        return false;
    take_lock();
    if (state == UNDECIDED && environ) /* the loader allocates before there is an environment */
        decide();
    if (state == RECORDING && !*file_is_ours) {
        os_close(&file);
        table_clear(&names);
        start(true);
    }
    return true;
}

static void record(const void *old, const void *block, size_t alignment, size_t size) {
    /* A block from before the recording has no name. Resizing one counts as a new request. */
    const uint64_t old_name = old ? table_take(&names, old) : 0;
    if (old_name == 0 && !block)
        return;
    const uint64_t name = old_name != 0 ? old_name : ++last_name;
    const char *const verb = !block          ? "free "
                             : old_name != 0 ? "realloc "
                             : alignment > 1 ? "aligned_alloc "
                                             : "malloc ";
    char *end = put_number(buffer + buffered, verb, name);
    if (alignment > 1)
        end = put_number(end, " ", alignment);
    if (block)
        end = put_number(end, " ", size);
    *end++ = '\n';
    buffered = (size_t)(end - buffer);
    const bool noted = !block || table_put(&names, block, name);
    if (!noted || is_exiting || buffered > sizeof buffer - LONGEST_LINE)
        flush();
    if (!noted && state == RECORDING)
        give_up(ENOMEM);
}

void recorder_end(const void *old, const void *block, size_t alignment, size_t size) {
    if (state == RECORDING)
        record(old, block, alignment, size);
    release_lock();
}

/* Not by setenv, which would allocate, and which some shells replace with their own. */
static void hand_down_ownership(void) {
    size_t count = 0;
    while (environ[count])
        count++;
    char **const extended = os_map(round_up((count + 2) * sizeof(char *), os_page_size()), 1);
    if (!extended)
        return;
    char **end = extended;
    for (size_t i = 0; i < count; i++)
        if (strncmp(environ[i], ownership, sizeof OWNER_VARIABLE) != 0)
            *end++ = environ[i];
    *end = ownership;
    environ = extended;
}

void recorder_at_start(void) {
    take_lock();
    if (state == UNDECIDED)
        decide();
    if (ownership[0] != '\0')
        hand_down_ownership();
    release_lock();
}

void recorder_at_exit(void) {
    if (!recorder_begin())
        return;
    is_exiting = true;
    if (state == RECORDING)
        flush();
    release_lock();
}
