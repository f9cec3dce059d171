/* Linked into memtest with --wrap, this makes the allocator misbehave as $FAULT says, and reports
 * each allocator that is released. With FAULT=pages, it reports the page faults of each timed run.
 */
#include "buddy_allocator.h"
#include "cli/job.h"
#include "tests/check.h"

#include <sys/resource.h>
#include <unistd.h>

void *__real_buddy_alloc(BuddyAllocator *allocator, size_t size);
void *__wrap_buddy_alloc(BuddyAllocator *allocator, size_t size);
BuddyStatus __real_buddy_free(BuddyAllocator *allocator, void *block);
BuddyStatus __wrap_buddy_free(BuddyAllocator *allocator, void *block);
void __real_buddy_destroy(BuddyAllocator *allocator);
void __wrap_buddy_destroy(BuddyAllocator *allocator);
Timing __real_job_run(const Job *job, Heap heap, RunOptions run_options);
Timing __wrap_job_run(const Job *job, Heap heap, RunOptions run_options);

static char *newest;

static bool fault_is(const char *name) {
    const char *fault = getenv("FAULT");
    return fault && strcmp(fault, name) == 0;
}

void *__wrap_buddy_alloc(BuddyAllocator *allocator, size_t size) {
    if (newest && fault_is("abort"))
        abort();
    if (newest && fault_is("contents"))
        ++*newest;
    return newest = __real_buddy_alloc(allocator, size);
}

BuddyStatus __wrap_buddy_free(BuddyAllocator *allocator, void *block) {
    newest = NULL;
    BuddyStatus status = fault_is("leak") ? BUDDY_OK : __real_buddy_free(allocator, block);
    if (fault_is("links"))
        memset(block, 0x55, 4);
    return status;
}

void __wrap_buddy_destroy(BuddyAllocator *allocator) {
    __real_buddy_destroy(allocator);
    CHECK(write(STDERR_FILENO, "released\n", 9) == 9);
}

static long page_faults(void) {
    struct rusage usage;
    CHECK(getrusage(RUSAGE_SELF, &usage) == 0);
    return usage.ru_minflt + usage.ru_majflt;
}

/* A timed run is one whose purpose is the allocator's name. */
Timing __wrap_job_run(const Job *job, Heap heap, RunOptions run_options) {
    long before = page_faults();
    Timing timing = __real_job_run(job, heap, run_options);
    long faults = page_faults() - before;
    if (fault_is("pages") && run_options.purpose && !strchr(run_options.purpose, ' '))
        fprintf(stderr, "timed %s: %ld faults, %llu laps\n", run_options.purpose, faults,
                (unsigned long long)run_options.extra_laps + 1);
    return timing;
}
