/* Every system call of the drop-in malloc. None allocates, and none changes errno. */
#ifndef MALLOC_OS_H
#define MALLOC_OS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The other models of thread-local storage may call malloc on first use. */
#define THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))
#define OUT_OF_LINE __attribute__((noinline))
#define RARELY(condition) __builtin_expect(condition, 0)

static inline size_t round_up(size_t size, size_t power_of_two) {
    return (size + power_of_two - 1) & ~(power_of_two - 1);
}

size_t os_page_size(void);
uint64_t os_address_space_limit(void);

/* Sizes are whole pages. Zeroed memory, or NULL. */
void *os_map(size_t size, size_t alignment);
void *os_remap(void *start, size_t old_size, size_t size);
void os_unmap(void *start, size_t size);

/* A page that reads as zeros in a child process, however that is made. NULL if there is none. */
void *os_map_wiped_on_fork(void);

/* Gives the pages back but keeps the addresses. If true, they now read as zeros. */
bool os_purge(void *start, size_t size);

/* A hint that all of this is about to be used, which saves a fault for each page. */
void os_prefault(void *start, size_t size);

uint64_t os_milliseconds(void);
uint64_t os_process_id(void);

/* The one lock, for all that threads share. Its holder may take it again, so that the fork
 * handlers of other libraries can allocate. */
void os_lock(void);
void os_unlock(void);

/* Writes "buddy malloc: " and the parts, up to a NULL, as one line on stderr. */
void os_say(const char *const *parts);

/* Says "CALL(): PROBLEM", and aborts. */
_Noreturn void os_die(const char *call, const char *problem);

/* A file that only this process writes. The functions return 0, or an errno. */
typedef struct {
    int descriptor;
    uint64_t device, inode; /* to notice if the program closes the descriptor and reuses it */
} OsFile;

int os_create(OsFile *file, const char *path); /* EWOULDBLOCK if another process has it */
int os_write(const OsFile *file, const char *bytes, size_t size);
void os_close(const OsFile *file);

/* Whether `path` is a device or a pipe. */
bool os_is_special(const char *path);

#endif
