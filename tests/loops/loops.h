/* Seeded loops of the kind that could make deferred merging creep through its region. Each round
 * takes a few temporary blocks and frees them, and some rounds keep a record. */
#ifndef TESTS_LOOPS_LOOPS_H
#define TESTS_LOOPS_LOOPS_H

#include "buddy_allocator.h"

#include <stdbool.h>

typedef struct {
    uint64_t kept;    /* bytes in records, at the first refusal */
    uint64_t touched; /* bytes in the pages that any block has reached */
} LoopResult;

typedef enum { KEEPS_RECORDS, KEEPS_NOTHING } Keeping;

/* Runs loop number `seed` in 4 MiB, until a refusal, or for a while if it keeps nothing. */
LoopResult run_loop(const BuddyOptions *mode, uint64_t seed, Keeping keeping);

#endif
