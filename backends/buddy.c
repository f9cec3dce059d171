/* The library. */
#include "backends/backend.h"
#include "backends/pages.h"

#include <stdio.h>

static void *buddy_heap_alloc(void *context, size_t size) {
    return buddy_alloc(context, size);
}

/* A free that fails leaves its block live, which allocator_verify finds. */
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

/* A dry heap has offsets only. Its pointers lead nowhere, and start here so that none is NULL. */
enum { DRY_START = BUDDY_MIN_BASIC_BLOCK_SIZE };

static uint64_t offset_of(const void *context, void *block) {
    const void *const region = buddy_region(context);
    return (uintptr_t)block - (region ? (uintptr_t)region : DRY_START);
}

static void *dry_pointer(BuddyStatus status, const uint64_t *offset) {
    return status == BUDDY_OK ? (void *)(uintptr_t)(DRY_START + *offset) : NULL;
}

static void *dry_aligned_alloc(void *context, size_t alignment, size_t size) {
    uint64_t offset;
    return dry_pointer(buddy_alloc_offset(context, alignment, size, &offset), &offset);
}

static void *dry_alloc(void *context, size_t size) {
    return dry_aligned_alloc(context, 1, size);
}

static void dry_free(void *context, void *block, size_t size) {
    (void)size;
    buddy_free_offset(context, offset_of(context, block));
}

static void *dry_realloc(void *context, void *block, size_t old_size, size_t size) {
    (void)old_size;
    uint64_t offset = offset_of(context, block);
    return dry_pointer(buddy_realloc_offset(context, 1, size, &offset), &offset);
}

static void complete_setup(Setup *setup) {
    setup_round_sizes(setup, BUDDY_MIN_BASIC_BLOCK_SIZE);
    if (setup->fit == BUDDY_FIT_EXACT)
        setup->merge = BUDDY_MERGE_EAGER;
    if (setup->merge == BUDDY_MERGE_DEFAULT)
        setup->merge = BUDDY_MERGE_DEFERRED;
}

static BuddyOptions options_for(const Setup *setup, BuddyAccess access) {
    return (BuddyOptions){.merge = setup->merge,
                          .fit = setup->fit,
                          .access = access,
                          .alignment = access == BUDDY_ACCESS_POINTERS ? setup->alignment : 0};
}

static BuddyStatus open_heap(const Setup *setup, Heap *heap) {
    const BuddyOptions options =
        options_for(setup, setup->is_dry ? BUDDY_ACCESS_OFFSETS : BUDDY_ACCESS_POINTERS);
    BuddyStatus status = BUDDY_OK;
    BuddyAllocator *const allocator =
        buddy_create_with(setup->basic_block_size, setup->memory_size, &options, &status);
    if (allocator && setup->huge_pages)
        pages_prefer_huge(buddy_region(allocator), setup->memory_size);
    *heap = (Heap){buddy_heap_alloc, buddy_heap_free, buddy_heap_realloc, buddy_heap_aligned_alloc,
                   allocator};
    if (setup->is_dry)
        *heap = (Heap){dry_alloc, dry_free, dry_realloc, dry_aligned_alloc, allocator};
    return status;
}

static void close_heap(void *context) {
    buddy_destroy(context);
}

static size_t block_size(void *context, void *block) {
    BuddyBlock found;
    return buddy_block_at(context, offset_of(context, block), &found) == BUDDY_OK
               ? (size_t)found.size
               : 0;
}

static const char *find_damage(void *context) {
    static char text[80];
    BuddyStatus status = buddy_check(context);
    if (status == BUDDY_OK && buddy_stats(context).repairs != 0)
        status = BUDDY_DAMAGED_LINKS;
    snprintf(text, sizeof text, "buddy_check failed: %s", buddy_status_text(status));
    return status == BUDDY_OK ? NULL : text;
}

/* After a reset, the next run gets the same places as the first. Blocks that a run has leaked must
 * stay, so that they are noticed. */
static void renew(void *context) {
    if (buddy_usage(context).used_bytes == 0)
        buddy_reset(context);
}

/* The buffer must give just this region, since a larger one can refuse what this one served. An
 * image has room to be aligned at any address; if that room could hold a basic block, the buffer
 * must be aligned itself, and gets only the padding that it then needs. */
static Buffer buffer_for(const Setup *setup) {
    BuddyOptions options = options_for(setup, BUDDY_ACCESS_OFFSETS);
    const size_t for_offsets =
        buddy_metadata_size(setup->basic_block_size, setup->memory_size, &options);
    options = options_for(setup, BUDDY_ACCESS_POINTERS);
    const size_t usual = setup->basic_block_size < 4096 ? setup->basic_block_size : 4096;
    options.alignment = setup->alignment > usual ? setup->alignment : 0;
    const size_t size = buddy_image_size(setup->basic_block_size, setup->memory_size, &options);
    if (options.alignment == 0)
        return (Buffer){size, 0, for_offsets};
    const size_t front = (size - setup->memory_size) / options.alignment * options.alignment;
    return (Buffer){front + setup->memory_size, options.alignment, for_offsets};
}

static bool block_at(const void *context, uint64_t offset, BuddyBlock *block) {
    return buddy_block_at(context, offset, block) == BUDDY_OK;
}

static size_t overhead(size_t alignment) {
    (void)alignment;
    return 0;
}

const Backend buddy_backend = {
    .name = "buddy",
    .has_region = true,
    .has_modes = true,
    .has_realloc = true,
    .has_huge_pages = true,
    .inside = &(const Inside){block_at, offset_of, overhead},
    .complete_setup = complete_setup,
    .open = open_heap,
    .close = close_heap,
    .block_size = block_size,
    .find_damage = find_damage,
    .renew = renew,
    .buffer_for = buffer_for,
};
