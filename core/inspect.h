/* Looking inside: the statistics, the blocks, and a check of all the records. */
#ifndef CORE_INSPECT_H
#define CORE_INSPECT_H

#include "peak.h"
#include "ranges.h"

void *buddy_region(const BuddyAllocator *allocator) {
    return allocator->region;
}

BuddyUsage buddy_usage(const BuddyAllocator *allocator) {
    const State *const state = allocator->state;
    const uint32_t used = used_length(allocator);
    return (BuddyUsage){
        .used_bytes = bytes_in(allocator, used),
        .free_bytes =
            bytes_in(allocator, allocator->block_count - (uint32_t)state->reserved - used),
        .peak_used_bytes =
            allocator->tracks_peak ? bytes_in(allocator, (uint32_t)peak_of(allocator)->length) : 0,
        .refusals = state->refusals,
    };
}

BuddyStats buddy_stats(BuddyAllocator *allocator) {
    merge_parked(allocator);
    const uint32_t longest = longest_free(allocator);
    const BuddyUsage usage = buddy_usage(allocator);
    return (BuddyStats){
        .basic_block_size = bytes_in(allocator, 1),
        .region_size = bytes_in(allocator, allocator->block_count),
        .alignment = region_alignment(allocator),
        .used_bytes = usage.used_bytes,
        .free_bytes = usage.free_bytes,
        .reserved_bytes = bytes_in(allocator, (uint32_t)allocator->state->reserved),
        .largest_request = bytes_in(allocator, longest),
        .refusals = usage.refusals,
        .repairs = allocator->state->repairs,
    };
}

BuddyStatus buddy_block_at(const BuddyAllocator *allocator, uint64_t offset, BuddyBlock *block) {
    if (offset >= bytes_in(allocator, allocator->block_count))
        return BUDDY_BAD_RANGE;
    const uint32_t index = start_of(allocator, index_of(allocator, offset));
    block->offset = bytes_in(allocator, index);
    block->size = bytes_in(allocator, end_of(allocator, index) - index);
    block->state = state_at(allocator, index);
    return BUDDY_OK;
}

/* Whether what is counted of the parked and the reserved blocks agrees with their sound tags. */
static bool counts_agree(const BuddyAllocator *allocator) {
    uint32_t parked[ORDERS] = {0};
    uint32_t reserved = 0;
    for (uint32_t at = 0, end; at < allocator->block_count; at = end) {
        end = end_of(allocator, at);
        parked[number_at(allocator, at)] += state_at(allocator, at) == BUDDY_BLOCK_PARKED;
        reserved += state_at(allocator, at) == BUDDY_BLOCK_RESERVED ? end - at : 0;
    }
    for (unsigned stack = 0; has_property(allocator, HAS_STACKS) && stack < ORDERS; stack++)
        if (stacks(allocator->state)->count[stack] != parked[stack])
            return false;
    return allocator->state->reserved == reserved;
}

BuddyStatus buddy_check(const BuddyAllocator *allocator) {
    const BuddyStatus status = fit_check(allocator);
    if (status == BUDDY_DAMAGED_METADATA || !counts_agree(allocator) ||
        !is_root(allocator, allocator->state->root) ||
        (allocator->tracks_peak && !peak_agrees(allocator)))
        return BUDDY_DAMAGED_METADATA;
    if (!has_property(allocator, HAS_STACKS))
        return status;
    Lists *const parked = stacks(allocator->state);
    for (unsigned stack = 0; stack < ORDERS; stack++)
        if (!list_is_sound(allocator,
                           (List){&parked->head[stack], &parked->count[stack], PARKED + stack}))
            return BUDDY_DAMAGED_LINKS;
    return status;
}

const char *buddy_status_text(BuddyStatus status) {
    static const char *const texts[] = {
        [BUDDY_OK] = "ok",
        [BUDDY_ZERO_SIZE] = "size is zero",
        [BUDDY_TOO_LARGE] = "size passes the limit",
        [BUDDY_NO_MEMORY] = "out of memory",
        [BUDDY_BAD_OPTIONS] = "invalid options",
        [BUDDY_BUFFER_TOO_SMALL] = "buffer too small",
        [BUDDY_REFUSED] = "no block fits",
        [BUDDY_BAD_ALIGNMENT] = "invalid alignment",
        [BUDDY_OFFSETS_ONLY] = "allocator has offsets only",
        [BUDDY_ALREADY_FREE] = "already free",
        [BUDDY_INTERIOR_POINTER] = "pointer inside a block",
        [BUDDY_FOREIGN_POINTER] = "foreign pointer",
        [BUDDY_BAD_RANGE] = "invalid range",
        [BUDDY_RANGE_NOT_FREE] = "range not free",
        [BUDDY_RANGE_NOT_RESERVED] = "range not reserved",
        [BUDDY_DAMAGED_LINKS] = "free block overwritten",
        [BUDDY_DAMAGED_METADATA] = "metadata damaged",
        [BUDDY_NOT_AN_IMAGE] = "not an image",
        [BUDDY_IMAGE_TRUNCATED] = "image truncated",
        [BUDDY_IMAGE_NEWER] = "image format too new",
        [BUDDY_IMAGE_MISALIGNED] = "image misaligned",
        [BUDDY_IMAGE_OTHER_ENDIAN] = "image of other byte order",
        [BUDDY_MODE_NOT_BUILT] = "this build lacks that mode",
    };
    return (size_t)status < sizeof texts / sizeof *texts ? texts[status] : "unknown status";
}

#endif
