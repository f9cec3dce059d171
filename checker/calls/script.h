/* A script is a list of calls on one new heap, and the rules by which they are judged. */
#ifndef CHECKER_CALLS_SCRIPT_H
#define CHECKER_CALLS_SCRIPT_H

#include "backends/under_test.h"
#include "workload/trace.h"

enum { MOST_CALLS = 1 << 16 };

typedef struct {
    Verb verb;
    uint32_t block; /* the number that a block has for life; below MOST_CALLS */
    size_t size;
} Call;

/* What a run is to show about the allocator's design. See judge/proofs.h. */
typedef enum {
    PROOF_NONE,
    PROOF_SPLITS,
    PROOF_REUSES,
    PROOF_MERGES,
    PROOF_ONE_REGION,
    PROOF_LITTLE_WASTE
} Proof;

typedef struct {
    Setup setup;
    Proof proof;    /* if there is one, it chooses the calls as it goes, and the script has none */
    size_t largest; /* request that a new heap serves, as far as is known */
    bool writes;    /* every block is filled and checked */
    size_t spared_head, spared_tail; /* but for this many bytes at each end */
    bool wants_alignment;            /* of 8 bytes */
    bool has_any_size;               /* the heap is not held to its memory size */
    bool is_sanitized; /* the calls are made by the allocator's build with AddressSanitizer */
    bool destroys;     /* the heap, at the end */
} Rules;

/* Large, so it belongs in static storage. There, a wild write near the heap is unlikely to hit it.
 */
typedef struct {
    Rules rules;
    size_t count;
    uint32_t block_count;
    Call calls[MOST_CALLS];
} Script;

void script_start(Script *script, Rules rules);
void script_copy(Script *to, const Script *from);

/* Each adds a call. There must be room. The first returns the new block's number. */
uint32_t script_malloc(Script *script, size_t size);
void script_realloc(Script *script, uint32_t block, size_t size);
void script_free(Script *script, uint32_t block);

/* Drops the calls on blocks that are never allocated, and numbers the others from 0. */
void script_tidy(Script *script);

/* Adds a trace's calls. Returns NULL, or why it cannot. */
const char *script_add_trace(Script *script, const Trace *trace);

#endif
