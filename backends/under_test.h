/* An allocator under test is one open allocator, of any backend. */
#ifndef BACKENDS_UNDER_TEST_H
#define BACKENDS_UNDER_TEST_H

#include "backends/backend.h"
#include "process/outcome.h"

#include <stdio.h>

extern const char *const merge_names[]; /* each list of names ends in NULL */
extern const char *const fit_names[];

/* The backend whose name is the `length` characters at `name`, or NULL. A name with a slash is
 * the path of a shared object. */
const Backend *backend_named(const char *name, size_t length);
const Backend *backend_default(void);
const Backend *backend_baseline(void); /* against which --check gives its ratios */

/* Comes before a backend is first opened. Returns NULL, or what is wrong. */
const char *backend_load(const Backend *backend);

/* The setup as its allocator will take it: sizes rounded, and defaults filled in. */
Setup setup_in_effect(Setup setup);

/* Writes "1 MiB region, ...", with no line ending. */
void setup_describe(FILE *out, const Setup *setup);

typedef struct AllocatorUnderTest {
    Setup setup;
    Heap heap;
    struct AllocatorUnderTest *next_open;
} AllocatorUnderTest;

/* An open allocator must stay where it is. Closing one that is not open does nothing. */
BuddyStatus allocator_try_open(AllocatorUnderTest *allocator, Setup setup);
Outcome allocator_open(AllocatorUnderTest *allocator, Setup setup); /* says why it failed */
void allocator_close(AllocatorUnderTest *allocator);
void allocator_close_all(void);

/* Fails, and says why, unless the allocator is sound and empty. It is then as good as new. */
Outcome allocator_verify(const AllocatorUnderTest *allocator);
void allocator_renew(const AllocatorUnderTest *allocator); /* the same, without the checks */

/* The memory that a live block takes up, or the `size` that was asked for if that is unknown. */
size_t allocator_block_size(const AllocatorUnderTest *allocator, void *block, size_t size);

/* These two need a backend that shows its inside. The first describes the block that starts at
 * `offset`, and is false at the end. The second gives the offset at which a live block starts. */
bool allocator_block_at(const AllocatorUnderTest *allocator, uint64_t offset, BuddyBlock *block);
uint64_t allocator_offset(const AllocatorUnderTest *allocator, void *block);

#endif
