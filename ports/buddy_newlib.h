/* newlib's malloc, and with it C++'s new, on one buddy allocator. Link newlib.c and
 * buddy_allocator.c into the firmware; no call is needed to start it. docs/firmware.md explains.
 *
 * Programs see only the declarations at the top. The rest is the code that all three ports share.
 * It lives here so that newlib.c and this header are all that a newlib user has to copy. */
#ifndef BUDDY_PORTS_NEWLIB_H
#define BUDDY_PORTS_NEWLIB_H

#include "buddy_allocator.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The allocator behind malloc, for buddy_usage and the like. NULL if its buffer is too small. Where
 * there are threads, hold newlib's __malloc_lock while you use it. */
BuddyAllocator *buddy_newlib_heap(void);

/* Define this hook to hear of each failed request, wrong pointer and repair. It runs after the port
 * has released the lock, and it may allocate. It does not hear of its own calls. */
void buddy_newlib_event(void *context, const BuddyEvent *event);

/* Every port has the next two functions. Define either one to replace the port's own. */

/* Returns a value that differs from task to task, so that the port can tell a call by the hook from
 * a call by another task. */
const void *buddy_heap_task(void);

/* With -DBUDDY_HEAP_LOG, this writes one or more lines of the log, while the heap is locked. It
 * returns how many bytes it took. The port offers the rest again during the next call. */
size_t buddy_heap_log_write(const char *text, size_t length);

#ifdef __cplusplus
}
#endif
#endif

/* A port defines BUDDY_PORT_HEAP and BUDDY_PORT_EVENT as its names for the first two functions
 * above, and then includes this header to get the shared code. */
#if defined(BUDDY_PORT_HEAP) && !defined(BUDDY_PORTS_SHARED_CODE)
#define BUDDY_PORTS_SHARED_CODE

#include <stdbool.h>
#include <string.h>

/* Each port defines these. The lock must nest. */
static void lock(void);
static void unlock(void);
static const void *current_task(void);

/* libc's calls to us appear only after -flto has dropped the functions that seemed unused. */
#define KEPT __attribute__((used))
#define REPLACEABLE __attribute__((used, weak))

/* ---- The log ---- */

#ifdef BUDDY_HEAP_LOG
#include <stdio.h>
#include <unistd.h>

#ifndef BUDDY_HEAP_LOG_BUFFER
#define BUDDY_HEAP_LOG_BUFFER 1024
#endif
enum { LONGEST_LINE = 128 };
_Static_assert(BUDDY_HEAP_LOG_BUFFER >= LONGEST_LINE, "BUDDY_HEAP_LOG_BUFFER must be 128 or more");

/* Not static, so that two ports which would mix their lines in one log fail to link. */
extern size_t buddy_heap_log_lines;
size_t buddy_heap_log_lines;

static char unwritten[BUDDY_HEAP_LOG_BUFFER];
static size_t unwritten_length;
static bool is_writing;

REPLACEABLE size_t buddy_heap_log_write(const char *text, size_t length) {
#ifdef __PICOLIBC__ /* Its streams do not allocate, and a board need not have `write`. */
    return fwrite(text, 1, length, stderr);
#else
    size_t done = 0;
    while (done < length) {
        const ssize_t count = write(STDERR_FILENO, text + done, length - done);
        if (count <= 0)
            break;
        done += (size_t)count;
    }
    return done;
#endif
}

/* If the writer allocates, its own lines wait for the next call, or the writing would never end. */
static void write_log(void) {
    const size_t offered = unwritten_length;
    if (is_writing || offered == 0)
        return;
    is_writing = true;
    const size_t claimed = buddy_heap_log_write(unwritten, offered);
    is_writing = false;
    const size_t taken = claimed < offered ? claimed : offered;
    unwritten_length -= taken;
    memmove(unwritten, unwritten + taken, unwritten_length);
}

static char *put_text(char *end, const char *text) {
    while (*text)
        *end++ = *text++;
    return end;
}

static char *put_number(char *end, const char *prefix, uintptr_t number, unsigned base) {
    end = put_text(end, prefix);
    uintptr_t place = 1;
    while (number / place >= base)
        place *= base;
    for (; place > 0; place /= base)
        *end++ = "0123456789abcdef"[number / place % base];
    return end;
}

/* Each p in `fields` prints the next value as an address, and each d prints it in decimal. A call
 * that failed changed nothing, so it becomes a comment. */
static void log_call(bool succeeded, const char *call, const char *fields,
                     const uintptr_t *values) {
    char line[LONGEST_LINE];
    char *end = put_text(put_text(line, succeeded ? "@heap " : "@heap # refused: "), call);
    for (; *fields; fields++, values++)
        end = *fields == 'p' ? put_number(end, " 0x", *values, 16)
                             : put_number(end, " ", *values, 10);
    end = put_text(put_number(end, " #", ++buddy_heap_log_lines, 10), "\n");
    const size_t length = (size_t)(end - line);
    if (length > sizeof unwritten - unwritten_length)
        return; /* The line is lost, but it has used up its number, so the reader sees the gap. */
    memcpy(unwritten + unwritten_length, line, length);
    unwritten_length += length;
}
#else
static const bool is_writing = false;

static void write_log(void) {}

static void log_call(bool succeeded, const char *call, const char *fields,
                     const uintptr_t *values) {
    (void)succeeded, (void)call, (void)fields, (void)values;
}
#endif

/* ---- The lock and the hook ---- */

/* A weak reference is NULL if the program has no hook. Unlike a weak definition, it lets the
 * linker's -u fetch the hook from a static library.
 * NOLINTBEGIN(readability-redundant-declaration) */
extern __typeof__(BUDDY_PORT_EVENT) BUDDY_PORT_EVENT __attribute__((weak));
extern __typeof__(buddy_heap_task) buddy_heap_task __attribute__((weak));
/* NOLINTEND(readability-redundant-declaration) */

enum {
    MOST_EVENTS = 2, /* one call can repair the heap, and then fail */
    MOST_HOOKS = 8   /* that run at once, each in a task of its own */
};

typedef struct {
    BuddyEvent events[MOST_EVENTS];
    size_t count;
} Events;

/* This is no list through the tasks' stacks, because a task may be deleted inside its hook. */
typedef struct {
    const void *task;
    bool is_running;
} RunningHook;

static Events waiting;
static RunningHook hooks[MOST_HOOKS];
static bool is_in_call;

/* NULL if this task is inside the hook already, or if too many other tasks are. */
static RunningHook *start_hook(void) {
    const void *const task = buddy_heap_task ? buddy_heap_task() : current_task();
    RunningHook *unused = NULL;
    for (RunningHook *hook = hooks; hook < hooks + MOST_HOOKS; hook++) {
        if (!hook->is_running)
            unused = hook;
        else if (hook->task == task)
            return NULL;
    }
    if (unused)
        *unused = (RunningHook){task, true};
    return unused;
}

/* Out of line, so that calls with nothing to report need no stack for the events. */
static __attribute__((noinline)) void unlock_and_report(void) {
    const Events mine = waiting;
    waiting.count = 0;
    write_log();
    RunningHook *const hook = BUDDY_PORT_EVENT ? start_hook() : NULL;
    unlock();
    if (!hook)
        return;
    for (size_t i = 0; i < mine.count; i++)
        BUDDY_PORT_EVENT(NULL, &mine.events[i]);
    lock();
    hook->is_running = false;
    unlock();
}

static BuddyAllocator *begin_call(void) {
    lock();
    write_log(); /* what is left from earlier calls, to make room for this call's line */
    is_in_call = true;
    return BUDDY_PORT_HEAP();
}

static void end_call(void) {
    is_in_call = false;
    if (waiting.count > 0 && !is_writing) {
        unlock_and_report();
        return;
    }
    write_log();
    unlock();
}

static void save_event(void *context, const BuddyEvent *event) {
    (void)context;
    if (is_writing) /* a call by the log's writer cannot release the lock */
        return;
    if (waiting.count < MOST_EVENTS)
        waiting.events[waiting.count++] = *event;
    /* The program is using the allocator directly, so no end_call follows. A repair must still
     * wait for one, because it is reported while the lists are broken. */
    if (!is_in_call && event->status != BUDDY_DAMAGED_LINKS) {
        lock();
        unlock_and_report();
    }
}

/* ---- The heap ---- */

#if defined(BUDDY_HEAP_START) && defined(BUDDY_HEAP_END) && !defined(BUDDY_HEAP_SIZE)
extern unsigned char BUDDY_HEAP_START[], BUDDY_HEAP_END[];
/* Inside a function, a local variable could hide the user's symbol. */
static unsigned char *const buddy_first_byte = BUDDY_HEAP_START;
static unsigned char *const buddy_byte_after = BUDDY_HEAP_END;
#define HEAP_MEMORY buddy_first_byte
#define BUDDY_HEAP_SIZE ((uintptr_t)buddy_byte_after - (uintptr_t)buddy_first_byte)
#elif !defined(BUDDY_HEAP_SIZE) || defined(BUDDY_HEAP_START) || defined(BUDDY_HEAP_END)
#error "define BUDDY_HEAP_SIZE, or else BUDDY_HEAP_START and BUDDY_HEAP_END"
#elif !defined(HEAP_MEMORY)
static unsigned char buffer[BUDDY_HEAP_SIZE];
#define HEAP_MEMORY buffer
#endif

#ifndef BUDDY_HEAP_ALIGNMENT
#define BUDDY_HEAP_ALIGNMENT 256
#endif
_Static_assert(BUDDY_HEAP_ALIGNMENT > 0 && (BUDDY_HEAP_ALIGNMENT & (BUDDY_HEAP_ALIGNMENT - 1)) == 0,
               "BUDDY_HEAP_ALIGNMENT must be a power of two");

static bool is_ready;
static BuddyStatus setup_status;

/* libc and C++ allocate before main, so the heap is set up on first use. This is never inlined,
 * because users look for its name in their firmware to see that the port was linked. */
KEPT __attribute__((noinline)) BuddyAllocator *BUDDY_PORT_HEAP(void) {
    static BuddyAllocator heap;
    if (is_ready)
        return &heap;
    const BuddyOptions options = {
#ifndef BUDDY_FIXED_FIT
        .fit = BUDDY_FIT_PACKED,
#endif
#ifndef BUDDY_FIXED_MERGE
        .merge = BUDDY_MERGE_EAGER,
#endif
        .memory = HEAP_MEMORY,
        .alignment = BUDDY_HEAP_ALIGNMENT,
        .callback = save_event,
    };
    setup_status = buddy_init(&heap, BUDDY_MIN_BASIC_BLOCK_SIZE, BUDDY_HEAP_SIZE, &options);
    is_ready = setup_status == BUDDY_OK;
    return is_ready ? &heap : NULL;
}

static void *fail_without_heap(size_t size, const void *block) {
    save_event(NULL, &(BuddyEvent){setup_status, size, BUDDY_NO_OFFSET, block});
    return NULL;
}

/* The functions that take `heap` run between begin_call and end_call, and it may be NULL. */

static void *allocate(BuddyAllocator *heap, size_t alignment, size_t size) {
    const bool is_plain = alignment <= BUDDY_MIN_BASIC_BLOCK_SIZE;
    void *const block = !heap      ? fail_without_heap(size, NULL)
                        : is_plain ? buddy_alloc(heap, size)
                                   : buddy_aligned_alloc(heap, alignment, size);
    const uintptr_t name = (uintptr_t)block;
    if (is_plain)
        log_call(block, "malloc", "pd", (uintptr_t[]){name, size});
    else
        log_call(block, "aligned_alloc", "pdd", (uintptr_t[]){name, alignment, size});
    return block;
}

static bool release(BuddyAllocator *heap, void *block) {
    if (!heap)
        fail_without_heap(0, block);
    const bool is_freed = heap && buddy_free(heap, block) == BUDDY_OK;
    log_call(is_freed, "free", "p", (uintptr_t[]){(uintptr_t)block});
    return is_freed;
}

typedef struct {
    size_t count, smallest, largest;
} FreeBlocks;

/* Visits every block, live ones too. */
static FreeBlocks find_free_blocks(const BuddyAllocator *heap) {
    FreeBlocks found = {0};
    BuddyBlock block;
    for (uint64_t at = 0; heap && buddy_block_at(heap, at, &block) == BUDDY_OK;
         at = block.offset + block.size) {
        if (block.state != BUDDY_BLOCK_FREE && block.state != BUDDY_BLOCK_PARKED)
            continue;
        if (found.count++ == 0 || block.size < found.smallest)
            found.smallest = (size_t)block.size;
        if (block.size > found.largest)
            found.largest = (size_t)block.size;
    }
    return found;
}

/* A product that overflows becomes a size that no heap serves. */
static size_t array_size(size_t count, size_t size) {
    size_t product;
    return __builtin_mul_overflow(count, size, &product) ? SIZE_MAX : product;
}

/* Call this after end_call: clearing takes long, and no other task has the block. */
static void *cleared(void *block, size_t size) {
    return block ? memset(block, 0, size) : NULL;
}

/* ---- malloc and its family, for newlib and picolibc ---- */

#ifdef BUDDY_PORT_CLEARS_BLOCKS /* 1 if that libc's own malloc returns zeroed memory, or else 0 */
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>

enum { PAGE_BYTES = 4096 }; /* as valloc has it in both */

static size_t libc_usable_size(const void *block) {
    const BuddyAllocator *const heap = begin_call();
    const size_t size = heap ? buddy_usable_size(heap, block) : 0;
    end_call();
    return size;
}

/* The first `kept` bytes of the block hold the caller's data. */
static void *hand_over(int *error, unsigned char *block, size_t kept) {
    if (!block) {
        *error = ENOMEM;
        return NULL;
    }
    const size_t size = BUDDY_PORT_CLEARS_BLOCKS ? libc_usable_size(block) : 0;
    if (size > kept)
        memset(block + kept, 0, size - kept);
    return block;
}

/* An alignment of 0 asks for none. */
static void *libc_memalign(int *error, size_t alignment, size_t size) {
    if ((alignment & (alignment - 1)) != 0) {
        *error = EINVAL;
        return NULL;
    }
    void *const block = allocate(begin_call(), alignment, size);
    end_call();
    return hand_over(error, block, 0);
}

static void *libc_calloc(int *error, size_t count, size_t size) {
    const size_t total = array_size(count, size);
    void *const block = libc_memalign(error, 0, total);
    return BUDDY_PORT_CLEARS_BLOCKS ? block : cleared(block, total);
}

static void *libc_pvalloc(int *error, size_t size) {
    const size_t pages = size / PAGE_BYTES + (size % PAGE_BYTES != 0);
    return libc_memalign(error, PAGE_BYTES, array_size(pages, PAGE_BYTES));
}

static void libc_free(void *block) {
    if (!block)
        return;
    release(begin_call(), block);
    end_call();
}

/* As in newlib-nano and picolibc, a size of 0 frees the block. */
static void *libc_realloc(int *error, void *block, size_t size) {
    if (!block)
        return libc_memalign(error, 0, size);
    if (size == 0) {
        libc_free(block);
        return NULL;
    }
    const size_t kept = BUDDY_PORT_CLEARS_BLOCKS ? libc_usable_size(block) : 0;
    BuddyAllocator *const heap = begin_call();
    void *const moved = heap ? buddy_realloc(heap, block, size) : fail_without_heap(size, block);
    log_call(moved, "realloc", moved && moved != block ? "pdp" : "pd",
             (uintptr_t[]){(uintptr_t)block, size, (uintptr_t)moved});
    end_call();
    return hand_over(error, moved, kept);
}

static struct mallinfo libc_mallinfo(void) {
    const BuddyAllocator *const heap = begin_call();
    const BuddyUsage usage = heap ? buddy_usage(heap) : (BuddyUsage){0};
    const size_t free_blocks = find_free_blocks(heap).count;
    end_call();
    return (struct mallinfo){.arena = (size_t)(usage.used_bytes + usage.free_bytes),
                             .ordblks = free_blocks,
                             .uordblks = (size_t)usage.used_bytes,
                             .fordblks = (size_t)usage.free_bytes};
}

/* A linker takes a file from a static library only for a name that is still undefined, and programs
 * call these names. In newlib they only wrap the _r functions, so a program may have its own. In
 * picolibc they are the allocator, so a second definition must be an error. */
#ifdef __PICOLIBC__
#define PLAIN_NAME KEPT
#else
#define PLAIN_NAME REPLACEABLE
#endif

PLAIN_NAME void *malloc(size_t size) {
    return libc_memalign(&errno, 0, size);
}

PLAIN_NAME void *calloc(size_t count, size_t size) {
    return libc_calloc(&errno, count, size);
}

PLAIN_NAME void *realloc(void *block, size_t size) {
    return libc_realloc(&errno, block, size);
}

PLAIN_NAME void free(void *block) {
    libc_free(block);
}

PLAIN_NAME void *memalign(size_t alignment, size_t size) {
    return libc_memalign(&errno, alignment, size);
}

PLAIN_NAME void *aligned_alloc(size_t alignment, size_t size) {
    return libc_memalign(&errno, alignment, size);
}

/* Under -std=c11, the headers leave these out. NOLINTBEGIN(readability-redundant-declaration) */
int posix_memalign(void **result, size_t alignment, size_t size);
void *valloc(size_t size);
/* NOLINTEND(readability-redundant-declaration) */

PLAIN_NAME int posix_memalign(void **result, size_t alignment, size_t size) {
    if (alignment < sizeof(void *))
        return EINVAL;
    int error = 0;
    void *const block = libc_memalign(&error, alignment, size);
    if (block)
        *result = block;
    return error;
}

PLAIN_NAME void *valloc(size_t size) {
    return libc_memalign(&errno, PAGE_BYTES, size);
}

PLAIN_NAME void *pvalloc(size_t size) {
    return libc_pvalloc(&errno, size);
}

PLAIN_NAME size_t malloc_usable_size(void *block) {
    return libc_usable_size(block);
}

PLAIN_NAME struct mallinfo mallinfo(void) {
    return libc_mallinfo();
}
#endif
#endif
