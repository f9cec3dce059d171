/* A shadow model: it knows who holds each basic block, and from that alone judges every answer of
 * the allocator. The random tests and the fuzzer both drive it. */
#ifndef TESTS_ALLOCATOR_MODEL_H
#define TESTS_ALLOCATOR_MODEL_H

#include "buddy_allocator.h"
#include "classic/textbook.h"

#ifndef MODEL_BLOCKS /* a small processor has room for fewer */
#define MODEL_BLOCKS 2048
#endif

enum { MODEL_SLOTS = 48 };

typedef struct {
    uint64_t offset;
    size_t size, requested; /* size is 0 in an idle slot */
    unsigned char fill;
} Held;

/* The caller sets the fields down to `source`, and zeroes the rest. */
typedef struct {
    BuddyAllocator *buddy;
    Textbook *textbook; /* tested instead, if not NULL; it can only allocate and free */
    BuddyFit fit;
    bool tracks_peak;
    bool scribbles;    /* also writes junk into free memory */
    size_t usual_size; /* if not 0, most requests are for this, and parked blocks pile up */
    uint64_t (*draw)(void *source);
    void *source;

    unsigned char *region;
    size_t basic, count, header, alignment;
    int holder[MODEL_BLOCKS];
    Held held[MODEL_SLOTS];
    uint64_t refusals, used, peak, most_used;
} Model;

void model_start(Model *model);
void model_step(Model *model);

/* Gives everything back, and checks that the whole region can be had again. */
void model_finish(Model *model);

#endif
