/* Replays calls on an emulated Cortex-M4, and prints "name value"; see firmware.py.
 *
 * With -DCANDIDATE_malloc it runs on libc's malloc. Otherwise it runs on a build of buddy for one
 * mode, in 1.25 times the smallest buffer, with basic blocks of 16 bytes.
 */
#include "buddy_allocator.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    uint32_t size; /* 0 to free; otherwise the slot's block is allocated or resized */
    uint32_t slot;
} Call;

/* qemu loads this from a file. */
typedef struct {
    uint32_t count, peak;
    Call calls[];
} Recording;

#define RECORDING ((const Recording *)0x20000000)
#define TIMER ((volatile uint32_t *)0x40000000) /* it counts down, by 6.4 for each instruction */
enum { CONTROL, VALUE, RELOAD };
enum { SLOTS = 1 << 16, PAINTED = 256 };
#define PAINT UINT32_C(0xA5A5A5A5)

static void *blocks[SLOTS];
static _Alignas(16) char buffer[3 << 20];
static bool is_replaying;

/* Copying a block is left out, since it costs all allocators the same. */
void *__real_memcpy(void *to, const void *from, size_t size);
void *__wrap_memcpy(void *to, const void *from, size_t size);
void *__real_memmove(void *to, const void *from, size_t size);
void *__wrap_memmove(void *to, const void *from, size_t size);

void *__wrap_memcpy(void *to, const void *from, size_t size) {
    return is_replaying ? to : __real_memcpy(to, from, size);
}

void *__wrap_memmove(void *to, const void *from, size_t size) {
    return is_replaying ? to : __real_memmove(to, from, size);
}

#ifdef CANDIDATE_malloc
#define ALLOCATE malloc
#define RESIZE realloc
#define RELEASE free
static size_t taken;

void *_sbrk(ptrdiff_t size);
void *_sbrk(ptrdiff_t size) {
    taken += (size_t)size;
    return taken <= sizeof buffer ? buffer + taken - size : (void *)-1;
}
#else
#define ALLOCATE(size) buddy_alloc(&heap, size)
#define RESIZE(block, size) buddy_realloc(&heap, block, size)
#define RELEASE(block) buddy_free(&heap, block)
static BuddyAllocator heap;
#endif

typedef enum { UNTIMED, TIMED } Timing;
static uint64_t all_ticks;
static uint32_t most_ticks;

/* Reading the timer is slow, so a search reads a plain variable instead. */
#define COUNTED(call)                                                                              \
    do {                                                                                           \
        ticks = *clock;                                                                            \
        call;                                                                                      \
        ticks -= *clock;                                                                           \
    } while (0)

/* Returns the bytes of stack that the calls used, or 0 at a refusal. */
static __attribute__((noinline)) size_t replay(Timing timing) {
    static volatile uint32_t no_timer;
    volatile uint32_t *const clock = timing == TIMED ? &TIMER[VALUE] : &no_timer;
    volatile uint32_t *stack;
    memset(blocks, 0, sizeof blocks);
    __asm__ volatile("mov %0, sp" : "=r"(stack));
    for (int word = 1; word <= PAINTED; word++)
        stack[-word] = PAINT;
    is_replaying = true;
    for (const Call *call = RECORDING->calls;
         is_replaying && call < RECORDING->calls + RECORDING->count; call++) {
        void *block = blocks[call->slot];
        const size_t size = call->size;
        uint32_t ticks;
        if (size == 0)
            COUNTED(RELEASE(block));
        else if (block)
            COUNTED(block = RESIZE(block, size));
        else
            COUNTED(block = ALLOCATE(size));
        blocks[call->slot] = size != 0 ? block : NULL;
        is_replaying = block != NULL;
        all_ticks += ticks;
        most_ticks = ticks > most_ticks ? ticks : most_ticks;
    }
    int used = is_replaying ? PAINTED : 0;
    while (used != 0 && stack[-used] == PAINT)
        used--;
    is_replaying = false;
    return (size_t)used * sizeof *stack;
}

#ifdef CANDIDATE_malloc
static size_t measure(size_t *stack) {
    *stack = replay(TIMED);
    return taken;
}
#else
/* `size` includes the handle. */
static bool start(size_t size) {
    return size <= sizeof buffer &&
           buddy_init(&heap, 16, size - sizeof heap, &(BuddyOptions){.memory = buffer}) == BUDDY_OK;
}

/* Tries each size in turn, since a larger one can fail where a smaller passed. */
static size_t measure(size_t *stack) {
    size_t size = RECORDING->peak + sizeof heap;
    while (size <= sizeof buffer && !(start(size) && replay(UNTIMED) != 0))
        size += size / 200 + 1;
    for (size_t roomy = size + size / 4; *stack == 0 && start(roomy); roomy += roomy / 200) {
        all_ticks = most_ticks = 0;
        *stack = replay(TIMED);
    }
    return size;
}
#endif

int main(void) {
    TIMER[RELOAD] = UINT32_MAX;
    TIMER[CONTROL] = 1;
    size_t stack = 0;
    const size_t size = measure(&stack);
    printf("buffer %lu\nticks %lu\nmost %lu\nstack %lu\n", (unsigned long)size,
           (unsigned long)(all_ticks / RECORDING->count), (unsigned long)most_ticks,
           (unsigned long)stack);
    return stack == 0;
}
