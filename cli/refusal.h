/* Why a request was refused. The map, the narration and the advice all tell it from here. */
#ifndef CLI_REFUSAL_H
#define CLI_REFUSAL_H

#include "backends/under_test.h"

typedef enum {
    CAUSE_UNKNOWN,    /* the backend does not show its blocks */
    CAUSE_NEVER_FITS, /* even the empty region would refuse it */
    CAUSE_FULL,       /* fewer bytes are free than were asked for */
    CAUSE_ROUNDING,   /* enough are free, but not for the size that it rounds up to */
    CAUSE_PIECES,     /* enough are free for that too, but not in one piece */
    CAUSE_ALIGNMENT,  /* packed fit: a run is long enough, but not from an aligned address on */
    CAUSE_OVERLOOKED  /* packed fit: a run has room, but eager merging tried only a few */
} Cause;

typedef struct {
    Cause cause;
    uint64_t size;       /* as asked for */
    uint64_t needed;     /* the free piece that would have served it */
    uint64_t capacity;   /* the largest piece of the empty region */
    uint64_t free_bytes; /* parked blocks included */
    BuddyBlock largest_free;
    uint64_t aligned_room; /* the most that any free piece holds at the request's alignment */
} Refusal;

/* The free piece that a request needs, of an allocator that shows its inside. */
uint64_t piece_needed(const Setup *setup, size_t size, size_t alignment);

/* Call it straight after the refusal. `held` is the block size of what a realloc was to resize. */
Refusal refusal_examine(const AllocatorUnderTest *allocator, size_t size, size_t alignment,
                        size_t held);

/* A clause to follow "because". */
const char *refusal_cause(const Refusal *refusal);

/* The figures behind that, as whole sentences. Good until the next call. */
const char *refusal_figures(const Refusal *refusal);

#endif
