/* The allocator under test. Each benchmark is compiled once per allocator, so that all are called
 * as their users call them: directly, and across a translation-unit boundary. */
#ifndef BENCH_CONTENDER_H
#define BENCH_CONTENDER_H

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#if defined(CONTENDER_malloc)
typedef const char Contender;
#define contender_create(mode, basic_block_size, memory_size) ((void)(memory_size), (mode))
#define contender_alloc(contender, size) ((void)(contender), malloc(size))
#define contender_free(contender, block) ((void)(contender), free(block))
#define contender_destroy(contender) ((void)(contender))

#elif defined(CONTENDER_textbook)
#include "classic/textbook.h"
typedef Textbook Contender;
#define contender_create(mode, basic_block_size, memory_size)                                      \
    ((void)(mode), textbook_create(basic_block_size, memory_size))
#define contender_alloc textbook_alloc
#define contender_free textbook_free
#define contender_destroy textbook_destroy

#else
#include "buddy_allocator.h"
typedef BuddyAllocator Contender;
/* `mode` is deferred, eager or exact. */
static inline Contender *contender_create(const char *mode, size_t basic_block_size,
                                          size_t memory_size) {
    const BuddyOptions options = {
        .merge = strcmp(mode, "deferred") == 0 ? BUDDY_MERGE_DEFERRED : BUDDY_MERGE_EAGER,
        .fit = strcmp(mode, "exact") == 0 ? BUDDY_FIT_EXACT : BUDDY_FIT_POWER_OF_TWO,
    };
    return buddy_create_with(basic_block_size, memory_size, &options, NULL);
}
#define contender_alloc buddy_alloc
#define contender_free buddy_free
#define contender_destroy buddy_destroy
#endif

#endif
