/* The allocators that memtest can drive, behind one interface. */
#ifndef CLI_CONTENDER_H
#define CLI_CONTENDER_H

#include "ackerman.h"
#include "buddy_allocator.h"
#include "cli/outcome.h"

#include <stdio.h>

typedef enum { KIND_BUDDY, KIND_TEXTBOOK, KIND_SYSTEM, KIND_COUNT } Kind;

extern const char *const kind_names[KIND_COUNT + 1]; /* each list of names ends in NULL */
extern const char *const merge_names[];
extern const char *const fit_names[];

typedef struct {
    Kind kind;
    size_t basic_block_size; /* this and the rest mean nothing to KIND_SYSTEM */
    size_t memory_size;
    size_t alignment; /* the largest that will be asked for */
    BuddyMerge merge;
    BuddyFit fit;
} Setup;

/* The setup as its allocator will take it: sizes rounded, and defaults filled in. */
Setup setup_in_effect(Setup setup);

/* Writes "buddy: 1 MiB region, ...", with no line ending. */
void setup_describe(FILE *out, const Setup *setup);

typedef struct Contender {
    Setup setup;
    Heap heap;
    struct Contender *next_open;
} Contender;

/* An open contender must stay where it is. Closing one that is not open does nothing. */
BuddyStatus contender_try_open(Contender *contender, Setup setup);
Outcome contender_open(Contender *contender, Setup setup); /* says why it failed */
void contender_close(Contender *contender);
void contender_close_all(void);

/* Fails, and says why, unless the allocator is sound and empty. It is then as good as new. */
Outcome contender_verify(Contender *contender);

/* The memory that a live block takes up. */
size_t contender_block_size(const Contender *contender, void *block);

/* These two need a region. The first describes the block that starts at `offset`, and is false at
 * the end. The second gives the offset at which a live block starts. */
bool contender_block_at(const Contender *contender, uint64_t offset, BuddyBlock *block);
uint64_t contender_offset(const Contender *contender, void *block);

#endif
