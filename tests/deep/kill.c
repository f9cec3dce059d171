/* kill CALLS: makes that many random calls on a shared image, in each mode. A child makes each, one
 * instruction at a time, and whenever the image has changed, a copy of it is recovered and judged.
 * That copy is what a kill at that instruction would leave. */
#include "tests/allocator/support.h"

#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

enum { BASIC = 16, IMAGE_SIZE = 14000, SLOTS = 12 };

typedef struct {
    _Alignas(4096) unsigned char bytes[IMAGE_SIZE];
} Image;

typedef enum { ALLOC, FREE, REALLOC, RESERVE, UNRESERVE, MERGE, STATS, RESET, RECOVER, INIT } Verb;

typedef struct {
    uint64_t offset;
    size_t size, usable; /* 0 in an idle slot */
} Held;

static struct {
    Image image;
    volatile bool is_done;
} * shared;

static BuddyOptions options;
static BuddyAllocator heap;
static Held held[SLOTS];
static uint64_t state, steps, images, mended;
static Image before, damaged;

/* The call that is cut off, and the block that it gives when it is not. */
static struct {
    Verb verb;
    size_t slot, size, alignment;
    Held result;
} call;

static size_t choose(size_t count) {
    return (size_t)(workload_random(&state) % count);
}

static unsigned char *at(const BuddyAllocator *allocator, uint64_t offset) {
    return (unsigned char *)buddy_region(allocator) + offset;
}

static void *make(Verb verb) {
    void *block = held[call.slot].size ? at(&heap, held[call.slot].offset) : NULL;
    switch (verb) {
    case ALLOC:
        if (call.alignment == BASIC) /* which adds nothing, so it stands for another call */
            return buddy_alloc_at(&heap, 256 * call.slot, call.size) == BUDDY_OK
                       ? at(&heap, 256 * call.slot)
                       : NULL;
        return call.alignment == 1 ? buddy_alloc(&heap, call.size)
                                   : buddy_aligned_alloc(&heap, call.alignment, call.size);
    case REALLOC: return buddy_aligned_realloc(&heap, block, call.alignment, call.size);
    case FREE: buddy_free(&heap, block); break;
    case RESERVE: buddy_reserve(&heap, call.result.offset, call.size); break;
    case UNRESERVE: buddy_unreserve(&heap, call.result.offset, call.size); break;
    case MERGE: buddy_merge(&heap, 3); break;
    case STATS: buddy_stats(&heap); break;
    case RESET: buddy_reset(&heap); break;
    case RECOVER: buddy_recover(&heap, &shared->image, IMAGE_SIZE, NULL); break;
    case INIT: buddy_init(&heap, BASIC, IMAGE_SIZE, &options); break;
    }
    return NULL;
}

static bool holds(const BuddyAllocator *copy, uint64_t offset, size_t slot, size_t size) {
    return buddy_usable_size(copy, at(copy, offset)) >= size &&
           is_filled(at(copy, offset), (int)slot + 1, size);
}

static void judge_resized(const BuddyAllocator *copy) {
    Held old = held[call.slot];
    Held new = call.result.size ? call.result : old;
    size_t kept = old.size < new.size ? old.size : new.size;
    if (new.offset<old.offset &&new.offset + kept> old.offset)
        CHECK(buddy_usable_size(copy, at(copy, old.offset)) ||
              buddy_usable_size(copy, at(copy, new.offset)));
    else
        CHECK(holds(copy, old.offset, call.slot, kept) || holds(copy, new.offset, call.slot, kept));
}

static void judge_live_block(const BuddyAllocator *copy, BuddyBlock block) {
    for (size_t slot = 0; slot < SLOTS; slot++) {
        if (held[slot].size == 0 || held[slot].offset != block.offset)
            continue;
        CHECK(
            (slot == call.slot && call.verb == REALLOC) ||
            (block.size == held[slot].usable && holds(copy, block.offset, slot, held[slot].size)));
        return;
    }
    CHECK(call.result.size != 0 && block.offset == call.result.offset);
}

static void judge_ranges(const BuddyAllocator *copy) {
    BuddyAllocator old;
    BuddyBlock was;
    BuddyBlock is;
    CHECK_OK(buddy_attach(&old, &before, IMAGE_SIZE, NULL));
    for (uint64_t offset = 0; buddy_block_at(&old, offset, &was) == BUDDY_OK; offset += BASIC) {
        bool may_change = (call.verb == RESERVE || call.verb == UNRESERVE) &&
                          offset - call.result.offset < call.size;
        CHECK_OK(buddy_block_at(copy, offset, &is));
        CHECK(may_change ||
              (was.state == BUDDY_BLOCK_RESERVED) == (is.state == BUDDY_BLOCK_RESERVED));
    }
}

static void judge(void) {
    static Image image;
    BuddyAllocator copy;
    image = shared->image;
    bool is_sound = buddy_attach(&copy, &image, IMAGE_SIZE, NULL) == BUDDY_OK;
    BuddyStatus status = buddy_recover(&copy, &image, IMAGE_SIZE, NULL);
    images++;
    if (call.verb == INIT) {
        CHECK(status == BUDDY_NOT_AN_IMAGE ||
              (is_sound && buddy_usage(&copy).free_bytes == buddy_stats(&copy).region_size));
        return;
    }
    if (!is_sound && choose(++mended % 8 + 1) == 0)
        damaged = shared->image;
    CHECK_OK(status);
    CHECK_OK(buddy_check(&copy));
    for (size_t slot = 0; slot < SLOTS && call.verb != RESET; slot++)
        if (held[slot].size != 0 && (slot != call.slot || call.verb > REALLOC))
            CHECK(holds(&copy, held[slot].offset, slot, held[slot].size));
    if (call.verb == REALLOC)
        judge_resized(&copy);
    BuddyBlock block;
    for (uint64_t offset = 0; buddy_block_at(&copy, offset, &block) == BUDDY_OK;
         offset += block.size)
        if (block.state == BUDDY_BLOCK_LIVE)
            judge_live_block(&copy, block);
    judge_ranges(&copy);
}

static void step_through(Verb verb) {
    static Image last;
    last = shared->image;
    shared->is_done = false;
    pid_t child = fork();
    if (child == 0) {
        CHECK(ptrace(PTRACE_TRACEME, 0, NULL, NULL) == 0 && kill(getpid(), SIGSTOP) == 0);
        make(verb);
        shared->is_done = true;
        _exit(0);
    }
    for (int status; waitpid(child, &status, 0) == child && !shared->is_done; steps++) {
        CHECK(WIFSTOPPED(status) && (WSTOPSIG(status) == SIGTRAP || WSTOPSIG(status) == SIGSTOP));
        if (memcmp(last.bytes, shared->image.bytes, IMAGE_SIZE) != 0)
            judge();
        last = shared->image;
        CHECK(ptrace(PTRACE_SINGLESTEP, child, NULL, NULL) == 0);
    }
    CHECK(kill(child, SIGKILL) == 0 && waitpid(child, NULL, 0) == child);
}

static void choose_call(void) {
    size_t rare = choose(40);
    call.slot = choose(SLOTS);
    call.verb = rare < 4                      ? (Verb)(RESERVE + rare)
                : rare == 4 && choose(3) == 0 ? RESET
                : held[call.slot].size == 0   ? ALLOC
                : rare % 3                    ? REALLOC
                                              : FREE;
    call.size = BASIC * (1 + choose((size_t)1 << choose(10)));
    call.alignment = choose(4) ? 1 : (size_t)BASIC << choose(5);
    call.result = (Held){0};
    if (call.verb == RESERVE || call.verb == UNRESERVE) {
        call.result.offset = BASIC * (choose(8) + 600);
        call.size = BASIC * (1 + choose(50));
    }
}

/* The call is made once to learn its result, and then again from the same image, in steps. */
static void try_call(size_t number) {
    static Image after;
    before = damaged = shared->image;
    BuddyAllocator handle_before = heap; /* its credit steers the merging */
    void *block = make(call.verb);
    if (block)
        call.result = (Held){(uint64_t)((unsigned char *)block - at(&heap, 0)), call.size,
                             buddy_usable_size(&heap, block)};
    after = shared->image;
    BuddyAllocator handle_after = heap;
    shared->image = before;
    heap = handle_before;
    step_through(call.verb);
    heap = handle_after;
    if (number % 50 == 49) {
        shared->image = damaged;
        step_through(RECOVER);
    }
    shared->image = after;
    if (block)
        memset(block, (int)call.slot + 1, call.size);
    if (block || call.verb == FREE)
        held[call.slot] = call.result;
    if (call.verb == RESET)
        memset(held, 0, sizeof held);
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(shared != MAP_FAILED);
    cpu_set_t one; /* on which a step is several times as fast as between two */
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    sched_setaffinity(0, sizeof one, &one);
    for (size_t i = 0; i < 2 * COUNT(modes); i++) {
        options = modes[i / 2];
        if (!is_built(&options))
            continue;
        options.peak = (BuddyPeak)(i % 2);
        options.memory = &shared->image;
        options.alignment = 256;
        step_through(call.verb = INIT); /* over the image that the last round left */
        make(INIT);
        memset(held, 0, sizeof held);
        for (size_t number = 0; number < strtoul(argv[1], NULL, 10); number++) {
            choose_call();
            try_call(number);
        }
    }
    printf("%llu instructions, %llu images, of which %llu needed mending\n",
           (unsigned long long)steps, (unsigned long long)images, (unsigned long long)mended);
    return mended == 0;
}
