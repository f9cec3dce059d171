#include "cli/contender.h"

#include "cli/textbook_heap.h"
#include "text/size.h"

#include <inttypes.h>
#include <malloc.h>
#include <stdlib.h>

const char *const kind_names[] = {"buddy", "textbook", "system", NULL};
const char *const merge_names[] = {"", "deferred", "eager", NULL};
const char *const fit_names[] = {"power-of-two", "exact", NULL};

static Contender *first_open; /* so that abort() can release them */

static void *buddy_heap_alloc(void *context, size_t size) {
    return buddy_alloc(context, size);
}

/* A free that fails leaves its block live, which contender_verify finds. */
static void buddy_heap_free(void *context, void *block, size_t size) {
    (void)size;
    buddy_free(context, block);
}

static void *buddy_heap_realloc(void *context, void *block, size_t old_size, size_t size) {
    (void)old_size;
    return buddy_realloc(context, block, size);
}

static void *buddy_heap_aligned_alloc(void *context, size_t alignment, size_t size) {
    return buddy_aligned_alloc(context, alignment, size);
}

/* libc may answer a size of 0 with NULL, or free the block, so it is asked for at least 1. */
static void *system_alloc(void *context, size_t size) {
    (void)context;
    return malloc(size ? size : 1);
}

static void system_free(void *context, void *block, size_t size) {
    (void)context, (void)size;
    free(block);
}

static void *system_realloc(void *context, void *block, size_t old_size, size_t size) {
    (void)context, (void)old_size;
    return realloc(block, size ? size : 1);
}

static void *system_aligned_alloc(void *context, size_t alignment, size_t size) {
    (void)context;
    void *block = NULL;
    alignment = alignment < sizeof block ? sizeof block : alignment;
    return posix_memalign(&block, alignment, size ? size : 1) == 0 ? block : NULL;
}

Setup setup_in_effect(Setup setup) {
    if (setup.kind == KIND_SYSTEM)
        return (Setup){.kind = KIND_SYSTEM};
    size_t basic = BUDDY_MIN_BASIC_BLOCK_SIZE;
    while (basic < setup.basic_block_size ||
           (setup.kind == KIND_TEXTBOOK && basic < sizeof(BlockHeader)))
        basic *= 2;
    setup.basic_block_size = basic;
    setup.memory_size = (setup.memory_size + basic - 1) / basic * basic;
    if (setup.kind == KIND_TEXTBOOK)
        setup.fit = BUDDY_FIT_POWER_OF_TWO;
    if (setup.kind == KIND_TEXTBOOK || setup.fit == BUDDY_FIT_EXACT)
        setup.merge = BUDDY_MERGE_EAGER;
    if (setup.merge == BUDDY_MERGE_DEFAULT)
        setup.merge = BUDDY_MERGE_DEFERRED;
    return setup;
}

void setup_describe(FILE *out, const Setup *setup) {
    if (setup->kind == KIND_SYSTEM)
        fputs("system: this process's malloc", out);
    else
        fprintf(out, "%s: %s region, %s basic blocks, %s merging, %s fit", kind_names[setup->kind],
                size_readable(setup->memory_size).text, size_readable(setup->basic_block_size).text,
                merge_names[setup->merge], fit_names[setup->fit]);
}

BuddyStatus contender_try_open(Contender *contender, Setup setup) {
    setup = setup_in_effect(setup);
    BuddyStatus status = BUDDY_OK;
    Heap heap = {system_alloc, system_free, system_realloc, system_aligned_alloc, NULL};
    if (setup.kind == KIND_BUDDY) {
        const BuddyOptions options = {
            .merge = setup.merge, .fit = setup.fit, .alignment = setup.alignment};
        heap =
            (Heap){buddy_heap_alloc, buddy_heap_free, buddy_heap_realloc, buddy_heap_aligned_alloc,
                   buddy_create_with(setup.basic_block_size, setup.memory_size, &options, &status)};
    } else if (setup.kind == KIND_TEXTBOOK) {
        heap = textbook_heap(textbook_create(setup.basic_block_size, setup.memory_size));
        status = heap.context ? BUDDY_OK : BUDDY_NO_MEMORY;
    }
    *contender = (Contender){setup, heap, first_open};
    if (status == BUDDY_OK)
        first_open = contender;
    return status;
}

Outcome contender_open(Contender *contender, Setup setup) {
    const BuddyStatus status = contender_try_open(contender, setup);
    if (status == BUDDY_OK)
        return OUTCOME_OK;
    return fail(OUTCOME_FAILED, "cannot create a region of %s: %s",
                size_readable(setup.memory_size).text, buddy_status_text(status));
}

void contender_close(Contender *contender) {
    Contender **link = &first_open;
    while (*link && *link != contender)
        link = &(*link)->next_open;
    if (!*link)
        return;
    *link = contender->next_open;
    if (contender->setup.kind == KIND_BUDDY)
        buddy_destroy(contender->heap.context);
    else if (contender->setup.kind == KIND_TEXTBOOK)
        textbook_destroy(contender->heap.context);
}

void contender_close_all(void) {
    while (first_open)
        contender_close(first_open);
}

Outcome contender_verify(Contender *contender) {
    if (contender->setup.kind == KIND_SYSTEM)
        return OUTCOME_OK;
    if (contender->setup.kind == KIND_BUDDY) {
        BuddyStatus status = buddy_check(contender->heap.context);
        if (status == BUDDY_OK && buddy_stats(contender->heap.context).repairs != 0)
            status = BUDDY_DAMAGED_LINKS;
        if (status != BUDDY_OK)
            return fail(OUTCOME_FAILED, "buddy_check failed: %s", buddy_status_text(status));
    }
    uint64_t leaked = 0;
    BuddyBlock block;
    for (uint64_t at = 0; contender_block_at(contender, at, &block); at += block.size)
        leaked += block.state == BUDDY_BLOCK_LIVE ? block.size : 0;
    if (leaked == 0)
        return OUTCOME_OK;
    return fail(OUTCOME_FAILED, "%s leaked %" PRIu64 " bytes", kind_names[contender->setup.kind],
                leaked);
}

size_t contender_block_size(const Contender *contender, void *block) {
    switch (contender->setup.kind) {
    case KIND_BUDDY: return buddy_usable_size(contender->heap.context, block);
    case KIND_TEXTBOOK: return textbook_heap_header(block)->size;
    default: return malloc_usable_size(block);
    }
}

bool contender_block_at(const Contender *contender, uint64_t offset, BuddyBlock *block) {
    if (contender->setup.kind == KIND_BUDDY)
        return buddy_block_at(contender->heap.context, offset, block) == BUDDY_OK;
    const Textbook *const textbook = contender->heap.context;
    if (offset >= textbook->memory_size)
        return false;
    const BlockHeader *const header = (const BlockHeader *)(textbook->memory + offset);
    *block = (BuddyBlock){offset, header->size, header->free ? BUDDY_BLOCK_FREE : BUDDY_BLOCK_LIVE};
    return true;
}

uint64_t contender_offset(const Contender *contender, void *block) {
    if (contender->setup.kind == KIND_BUDDY)
        return (uint64_t)((char *)block - (char *)buddy_region(contender->heap.context));
    const Textbook *const textbook = contender->heap.context;
    return (uint64_t)((char *)textbook_heap_header(block) - textbook->memory);
}
