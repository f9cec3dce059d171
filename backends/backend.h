/* A backend is one kind of allocator, as a table of functions. Each has a file in this folder, and
 * the rest of memtest asks what a backend can do, never which one it is. */
#ifndef BACKENDS_BACKEND_H
#define BACKENDS_BACKEND_H

#include "buddy_allocator.h"
#include "workload/workload.h"

typedef struct Backend Backend;

/* All that is needed to make an allocator. */
typedef struct {
    const Backend *backend;
    size_t basic_block_size;
    size_t memory_size;
    size_t alignment; /* the largest that will be asked for */
    BuddyMerge merge;
    BuddyFit fit;
    bool huge_pages; /* are asked for */
    bool is_dry;     /* it only places blocks: nobody may use them, and realloc copies nothing */
    bool may_print;  /* otherwise what the allocator prints is dropped */
} Setup;

typedef struct {
    size_t size;
    size_t alignment;   /* 0 if any address will do */
    size_t for_offsets; /* the metadata alone, if the region is one that cannot be touched */
} Buffer;

/* How to see inside a heap. Here and below, `context` is that of the Heap. */
typedef struct {
    /* Describes the block that starts at `offset`. False at the end of the region. */
    bool (*block_at)(const void *context, uint64_t offset, BuddyBlock *block);
    /* The offset at which the block behind a live pointer starts. */
    uint64_t (*offset_of)(const void *context, void *block);
    /* The bytes that the allocator adds to a request before it rounds the size up. */
    size_t (*overhead)(size_t alignment);
} Inside;

struct Backend {
    const char *name;
    const char *description; /* stands in for the setup, where that does not tell all */
    bool has_region;         /* it takes -b and -s */
    bool has_modes;          /* it takes --merge and --fit */
    bool has_realloc;        /* of its own, once it is loaded */
    bool has_huge_pages;     /* it can ask for them, for its region */
    const Inside *inside;    /* NULL if its blocks cannot be listed */

    /* Rounds the sizes and fills in the defaults, as the allocator will. */
    void (*complete_setup)(Setup *setup);
    BuddyStatus (*open)(const Setup *setup, Heap *heap);
    void (*close)(void *context);

    /* The rest may be NULL. */

    /* Runs someone else's code for the first time. Returns NULL, or what is wrong. */
    const char *(*load)(const Backend *backend);
    /* The memory that a live block takes up. */
    size_t (*block_size)(void *context, void *block);
    /* Says what is wrong with the allocator's records, or returns NULL. */
    const char *(*find_damage)(void *context);
    /* Once every block is freed, makes the allocator as it was when new. */
    void (*renew)(void *context);
    /* One buffer that holds both the region and the allocator's records. */
    Buffer (*buffer_for)(const Setup *setup);
};

extern const Backend buddy_backend, textbook_backend, system_backend;

/* The backend for the shared object whose path is the `length` characters at `path`. It is not
 * loaded yet. NULL if there are too many. */
const Backend *plugin_backend(const char *path, size_t length);

/* Rounds the basic block up to a power of two, at least `least`, and the region to whole ones. */
static inline void setup_round_sizes(Setup *setup, size_t least) {
    while (least < setup->basic_block_size)
        least *= 2;
    setup->basic_block_size = least;
    setup->memory_size = (setup->memory_size + least - 1) / least * least;
}

#endif
