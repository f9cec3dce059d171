/* The allocator under test. Each benchmark is compiled once per allocator, so that all are called
 * as their users call them: directly, and across a translation-unit boundary. */
#ifndef BENCH_CANDIDATE_H
#define BENCH_CANDIDATE_H

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#if defined(CANDIDATE_malloc)
typedef const char Candidate;
#define candidate_create(mode, basic_block_size, memory_size)                                      \
    ((void)(basic_block_size), (void)(memory_size), (mode))
#define candidate_alloc(candidate, size) ((void)(candidate), malloc(size))
#define candidate_free(candidate, block) ((void)(candidate), free(block))
#define candidate_destroy(candidate) ((void)(candidate))
#define candidate_create_in_buffer candidate_create
#define candidate_realloc(candidate, block, size) ((void)(candidate), realloc(block, size))
#define candidate_renew(candidate) ((void)(candidate))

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

/* `mode` is deferred, eager, exact, packed or packed-eager. */
static inline BuddyOptions options_of_mode(const char *mode) {
    return (BuddyOptions){
        .merge = strstr(mode, "eager") ? BUDDY_MERGE_EAGER : BUDDY_MERGE_DEFAULT,
        .fit = strstr(mode, "packed")  ? BUDDY_FIT_PACKED
               : strstr(mode, "exact") ? BUDDY_FIT_EXACT
                                       : BUDDY_FIT_POWER_OF_TWO,
    };
}

static inline Candidate *candidate_create(const char *mode, size_t basic_block_size,
                                          size_t memory_size) {
    const BuddyOptions options = options_of_mode(mode);
    return buddy_create_with(basic_block_size, memory_size, &options, NULL);
}

/* Each call takes the place of the one before. */
static inline Candidate *candidate_create_in_buffer(const char *mode, size_t basic_block_size,
                                                    size_t size) {
    static Candidate candidate;
    static void *buffer;
    BuddyOptions options = options_of_mode(mode);
    free(buffer);
    options.memory = buffer = malloc(size);
    return buddy_init(&candidate, basic_block_size, size, &options) == BUDDY_OK ? &candidate : NULL;
}

#define candidate_alloc buddy_alloc
#define candidate_free buddy_free
#define candidate_destroy buddy_destroy
#define candidate_realloc buddy_realloc
#define candidate_renew buddy_stats /* which merges all that is parked */
#endif

#endif
