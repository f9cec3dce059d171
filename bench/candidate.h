/* The allocator under test. Each benchmark is compiled once per allocator, so that all are called
 * as their users call them: directly, and across a translation-unit boundary. */
#ifndef BENCH_CANDIDATE_H
#define BENCH_CANDIDATE_H

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#if defined(CANDIDATE_malloc)
typedef const char Candidate;
#define candidate_create(mode, basic_block_size, memory_size) ((void)(memory_size), (mode))
#define candidate_alloc(candidate, size) ((void)(candidate), malloc(size))
#define candidate_free(candidate, block) ((void)(candidate), free(block))
#define candidate_destroy(candidate) ((void)(candidate))

#elif defined(CANDIDATE_textbook)
#include "classic/textbook.h"
typedef Textbook Candidate;
#define candidate_create(mode, basic_block_size, memory_size)                                      \
    ((void)(mode), textbook_create(basic_block_size, memory_size))
#define candidate_alloc textbook_alloc
#define candidate_free textbook_free
#define candidate_destroy textbook_destroy

#else
#include "buddy_allocator.h"
typedef BuddyAllocator Candidate;
/* `mode` is deferred, eager or exact. */
static inline Candidate *candidate_create(const char *mode, size_t basic_block_size,
                                          size_t memory_size) {
    const BuddyOptions options = {
        .merge = strcmp(mode, "deferred") == 0 ? BUDDY_MERGE_DEFERRED : BUDDY_MERGE_EAGER,
        .fit = strcmp(mode, "exact") == 0 ? BUDDY_FIT_EXACT : BUDDY_FIT_POWER_OF_TWO,
    };
    return buddy_create_with(basic_block_size, memory_size, &options, NULL);
}
#define candidate_alloc buddy_alloc
#define candidate_free buddy_free
#define candidate_destroy buddy_destroy
#endif

#endif
