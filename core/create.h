/* Making an allocator, in the caller's memory or in libc's. */
#ifndef CORE_CREATE_H
#define CORE_CREATE_H

#include "image.h"

BuddyStatus buddy_init(BuddyAllocator *allocator, size_t basic_block_size, uint64_t memory_size,
                       const BuddyOptions *options) {
    Plan plan;
    /* An image's buffer holds the metadata too, so the limits of a region do not apply to it. */
    const bool is_image = options && options->memory && !options->metadata;
    const BuddyStatus status =
        make_plan(&plan, basic_block_size, is_image ? memory_size != 0 : memory_size, options);
    if (status != BUDDY_OK)
        return status;
    if (is_image)
        return place_in_image(allocator, &plan, memory_size);
    if (!plan.options.metadata ||
        (plan.options.access == BUDDY_ACCESS_POINTERS && !plan.options.memory))
        return BUDDY_BAD_OPTIONS;
    return place_apart(allocator, &plan, memory_size);
}

#if __STDC_HOSTED__
#define LIBC_ALIGNMENT (UINT32_C(2) << 20) /* by default at most a huge page */

/* All that the caller does not supply comes from one calloc, whose fresh pages cost nothing until
 * used. */
static BuddyStatus create_in_libc(BuddyAllocator **result, Plan *plan, uint64_t memory_size) {
    const bool has_region = plan->options.access == BUDDY_ACCESS_POINTERS;
    if (!has_region) /* the range is the caller's, so it cannot round up */
        plan->block_count = (uint32_t)(memory_size >> plan->shift);
    unsigned char *const given = plan->options.metadata;
    if (plan->block_count == 0 || (given && plan->options.metadata_size < metadata_room(plan)))
        return BUDDY_BUFFER_TOO_SMALL;
    const uint64_t largest_block = (uint64_t)1 << highest_bit(plan->block_count) << plan->shift;
    plan->alignment = (size_t)larger(plan->alignment, (Word)smaller(largest_block, LIBC_ALIGNMENT));
    const size_t front = sizeof(BuddyAllocator) + (given ? 0 : (size_t)metadata_room(plan));
    unsigned char *const allocation =
        calloc(1, front + (has_region ? (size_t)region_room(plan) : 0));
    if (!allocation)
        return BUDDY_NO_MEMORY;
    unsigned char *const rest = allocation + front;
    *result = (void *)allocation;
    make_handle(*result, plan, given ? given : allocation + sizeof(BuddyAllocator),
                has_region ? rest + padding((uintptr_t)rest, plan->alignment) : NULL);
    (*result)->allocation = allocation;
    if (given)
        clear_and_format(*result, plan);
    else
        format(*result, plan->options.start);
    return BUDDY_OK;
}

static BuddyStatus create_anywhere(BuddyAllocator **result, size_t basic_block_size,
                                   uint64_t memory_size, const BuddyOptions *options) {
    if (!options || !options->memory) {
        Plan plan;
        const BuddyStatus status = make_plan(&plan, basic_block_size, memory_size, options);
        return status == BUDDY_OK ? create_in_libc(result, &plan, memory_size) : status;
    }
    BuddyAllocator *const handle = calloc(1, sizeof *handle);
    if (!handle)
        return BUDDY_NO_MEMORY;
    const BuddyStatus status = buddy_init(handle, basic_block_size, memory_size, options);
    if (status != BUDDY_OK) {
        free(handle);
        return status;
    }
    handle->allocation = handle;
    *result = handle;
    return BUDDY_OK;
}

BuddyAllocator *buddy_create_with(size_t basic_block_size, uint64_t memory_size,
                                  const BuddyOptions *options, BuddyStatus *status) {
    BuddyAllocator *allocator = NULL;
    const BuddyStatus outcome = create_anywhere(&allocator, basic_block_size, memory_size, options);
    if (status)
        *status = outcome;
    return allocator;
}

BuddyAllocator *buddy_create(size_t basic_block_size, size_t memory_size) {
    return buddy_create_with(basic_block_size, memory_size, NULL, NULL);
}

void buddy_destroy(BuddyAllocator *allocator) {
    if (!allocator)
        return;
    permit_range(allocator, 0, allocator->block_count);
    if (!allocator->region)
        PERMIT(allocator->links, allocator->block_count * sizeof(Links));
    free(allocator->allocation);
}
#endif

#endif
