/* Every system call of the drop-in malloc. None allocates, and none changes errno. */
#ifndef MALLOC_OS_H
#define MALLOC_OS_H

#include "malloc/tuning.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if __has_attribute(copy)
#define LIKE(function) , copy(function)
#else
#define LIKE(function)
#endif

/* The other models of thread-local storage may call malloc on first use. */
#define THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))
#define EXPORTED __attribute__((visibility("default")))
#define AS_TEXT(name) #name
#define SECOND_NAME(name, first)                                                                   \
    EXPORTED __typeof__(first)(name) __attribute__((alias(AS_TEXT(first)) LIKE(first)))
#define HIDDEN __attribute__((visibility("hidden"))) /* so that no table stands in between */
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define OUT_OF_LINE __attribute__((noinline))
#define RARELY(condition) __builtin_expect(condition, 0)

enum { CACHE_LINE = 64 };

static inline size_t round_up(size_t size, size_t power_of_two) {
    return (size + power_of_two - 1) & ~(power_of_two - 1);
}

static inline size_t larger(size_t one, size_t other) {
    return one > other ? one : other;
}

static inline size_t smaller(size_t one, size_t other) {
    return one < other ? one : other;
}

size_t os_page_size(void);

/* Whether `ulimit -v` or `ulimit -d` is set. Both count addresses that are mapped but unused. */
bool os_limits_addresses(void);

/* Sizes are whole pages. Zeroed memory, or NULL. */
void *os_map(size_t size, size_t alignment);
void *os_remap(void *start, size_t old_size, size_t size);
void os_unmap(void *start, size_t size);

/* A page that reads as zeros in a child process, however that is made. NULL if there is none. */
void *os_map_wiped_on_fork(void);

/* Gives the pages back but keeps the addresses. If true, they now read as zeros. It fails on
 * locked memory. */
bool os_purge(void *start, size_t size);

typedef enum { USUAL_PAGES /* as the system sees fit */, SMALL_PAGES, HUGE_PAGES } PageKind;
void os_prefer(void *start, size_t size, PageKind kind);

uint64_t os_milliseconds(void); /* in clock.c */
uint64_t os_process_id(void);

/* Sleeps if `word` holds `value`, until a wake or a signal. */
void os_wait(_Atomic uint32_t *word, uint32_t value);
void os_wake(_Atomic uint32_t *word);

/* Makes every running thread of the process pass a memory fence. False if the system cannot. */
bool os_fence_all_threads(void);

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
