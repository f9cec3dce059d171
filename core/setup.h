/* From sizes and options to a handle and its metadata, which layout.h draws. */
#ifndef CORE_SETUP_H
#define CORE_SETUP_H

#include "peak.h"

enum {
    METADATA_ALIGNMENT = 16,
    CALLER_ALIGNMENT = 4096, /* by default at most a page, so that an image can be mapped */
    HEADER_SIZE = 40,        /* of an image */
    NEWEST_FORMAT = 3,
};

_Static_assert(sizeof(Links) <= BUDDY_MIN_BASIC_BLOCK_SIZE, "links fit in any block");

/* Sizes and options, checked and with the defaults filled in. The limits keep every sum of sizes
 * below 2^62, so none wraps in 64 bits. */
typedef struct {
    BuddyOptions options;
    unsigned shift;
    uint32_t block_count;
    size_t alignment;
    unsigned properties;
} Plan;

static uint32_t round_up(uint32_t size) {
    return (size + METADATA_ALIGNMENT - 1) / METADATA_ALIGNMENT * METADATA_ALIGNMENT;
}

/* Bytes from `address` to the next multiple of `alignment`. */
static size_t padding(uintptr_t address, size_t alignment) {
    ASSERT(is_power_of_two(alignment));
    return (0 - address) & (alignment - 1);
}

static uint32_t size_with_tags(uint32_t block_count) {
    return (uint32_t)sizeof(State) + round_up(block_count);
}

static INLINE bool plans_packed(const Plan *plan) {
    return HAS_PACKED_FIT && (FIT_IS_FIXED || plan->options.fit == BUDDY_FIT_PACKED);
}

/* Every new allocator gets the newest format. Packed images in format 2 have every piece, needed or
 * not, and the release that wrote them knew neither the counts nor the marks. */
static INLINE unsigned properties_of(const Plan *plan, uint32_t format) {
    const unsigned peak = plan->options.peak == BUDDY_PEAK_TRACKED ? HAS_PEAK_RECORD : 0;
    if (!plans_packed(plan))
        return peak | HAS_STACKS;
    if (format == 2)
        return HAS_PEAK_RECORD | HAS_STACKS | HAS_ALL_RUN_LISTS;
    if (HAS_DEFERRED && plan->options.merge == BUDDY_MERGE_DEFERRED)
        return peak | HAS_STACKS | COUNTS_FITTING_RUNS | MARKS_UNPARKABLE;
    return peak;
}

static unsigned run_lists_for(const Plan *plan, uint32_t block_count) {
    return plan->properties & HAS_ALL_RUN_LISTS ? RUN_LISTS : list_for(block_count) + 1;
}

/* The pieces between the Runs and the State, which both fits may have. */
static uint32_t size_of_shared(const Plan *plan) {
    return (uint32_t)((plan->properties & HAS_PEAK_RECORD ? sizeof(Peak) : 0) +
                      (plan->properties & HAS_STACKS ? 2 * sizeof(Lists) : 0));
}

/* What stands before the State. */
static uint32_t size_of_extras(const Plan *plan, uint32_t block_count) {
    if (!plans_packed(plan))
        return size_of_shared(plan);
    const uint32_t anchors = block_count / ANCHOR_SPACING + 1;
    const uint32_t words = anchors + 2 * run_lists_for(plan, block_count);
    return round_up(words * UINT32_C(4)) + (uint32_t)sizeof(Runs) + size_of_shared(plan);
}

static uint32_t size_of_records(const Plan *plan, uint32_t block_count) {
    return size_of_extras(plan, block_count) + size_with_tags(block_count);
}

/* These two include the padding that the worst address needs. */
static uint64_t metadata_room(const Plan *plan) {
    const bool side_links = plan->options.access == BUDDY_ACCESS_OFFSETS;
    return METADATA_ALIGNMENT + size_of_records(plan, plan->block_count) +
           (side_links ? (uint64_t)plan->block_count * sizeof(Links) : 0);
}

static uint64_t region_room(const Plan *plan) {
    return plan->alignment + ((uint64_t)plan->block_count << plan->shift);
}

/* With 64 bits, the limits on the basic blocks are tighter than the address space. */
enum { HAS_SMALL_ADDRESS_SPACE = PTRDIFF_MAX < INT64_MAX };

/* It counts the metadata, and the region or else its links. If those fit, then adding the padding
 * cannot wrap a size_t. */
static INLINE bool exceeds_address_space(const Plan *plan) {
    const unsigned shift =
        plan->options.access == BUDDY_ACCESS_POINTERS ? plan->shift : highest_bit(sizeof(Links));
    const Word front = (Word)HEADER_SIZE + size_of_records(plan, plan->block_count);
    return front > PTRDIFF_MAX || plan->block_count > (PTRDIFF_MAX - front) >> shift;
}

static bool options_are_valid(const BuddyOptions *options) {
    if ((unsigned)options->merge > BUDDY_MERGE_EAGER ||
        (unsigned)options->fit > (KNOWS_PACKED_FIT ? BUDDY_FIT_PACKED : BUDDY_FIT_EXACT) ||
        (unsigned)options->access > BUDDY_ACCESS_OFFSETS ||
        (unsigned)options->start > BUDDY_START_RESERVED ||
        (unsigned)options->peak > BUDDY_PEAK_TRACKED ||
        (unsigned)options->contents > BUDDY_CONTENTS_ZERO)
        return false;
    if ((options->spare[0] | options->spare[1]) != 0)
        return false;
    if (options->fit == BUDDY_FIT_EXACT && options->merge == BUDDY_MERGE_DEFERRED)
        return false;
    return options->access == BUDDY_ACCESS_POINTERS || (!options->memory && !options->alignment);
}

/* Plans a region of the caller's, of at least `memory_size` bytes. */
static BuddyStatus make_plan(Plan *plan, size_t basic_block_size, uint64_t memory_size,
                             const BuddyOptions *given) {
    BuddyOptions *const options = &plan->options;
    *plan = (Plan){0};
    if (given)
        *options = *given;
    if (!options_are_valid(options))
        return BUDDY_BAD_OPTIONS;
    if (FIT_IS_FIXED && options->fit == 0)
        options->fit = (BuddyFit)DEFAULT_FIT;
    if (options->merge == BUDDY_MERGE_DEFAULT)
        options->merge = !HAS_DEFERRED || options->fit == BUDDY_FIT_EXACT ? BUDDY_MERGE_EAGER
                                                                          : BUDDY_MERGE_DEFERRED;
    if (!HAS_ALL_MODES && !IS_BUILT(options->fit, options->merge))
        return BUDDY_MODE_NOT_BUILT;
    plan->properties = properties_of(plan, NEWEST_FORMAT);
    if (options->alignment > BUDDY_MAX_BASIC_BLOCK_SIZE ||
        (options->alignment & (options->alignment - 1)) != 0)
        return BUDDY_BAD_ALIGNMENT;
    if (basic_block_size == 0 || memory_size == 0)
        return BUDDY_ZERO_SIZE;
    if (basic_block_size > BUDDY_MAX_BASIC_BLOCK_SIZE)
        return BUDDY_TOO_LARGE;
    plan->shift = highest_bit((basic_block_size - 1) | (BUDDY_MIN_BASIC_BLOCK_SIZE - 1)) + 1;
    const uint64_t last_block = (memory_size - 1) >> plan->shift;
    if (last_block >= BUDDY_MAX_BASIC_BLOCKS)
        return BUDDY_TOO_LARGE;
    plan->block_count = (uint32_t)last_block + 1;
    plan->alignment =
        (size_t)(options->alignment ? larger(options->alignment, METADATA_ALIGNMENT)
                                    : smaller(length_of(plan->shift), CALLER_ALIGNMENT));
    return HAS_SMALL_ADDRESS_SPACE && exceeds_address_space(plan) ? BUDDY_TOO_LARGE : BUDDY_OK;
}

size_t buddy_metadata_size(size_t basic_block_size, uint64_t memory_size,
                           const BuddyOptions *options) {
    Plan plan;
    if (make_plan(&plan, basic_block_size, memory_size, options) != BUDDY_OK)
        return 0;
    return (size_t)metadata_room(&plan);
}

uint64_t buddy_rounded_size(size_t basic_block_size, uint64_t size, const BuddyOptions *options) {
    Plan plan;
    if (make_plan(&plan, basic_block_size, size + (size == 0), options) != BUDDY_OK)
        return 0;
    if (!plans_packed(&plan))
        plan.block_count = length_of(order_for((Request){plan.block_count, 0}));
    if (HAS_SMALL_ADDRESS_SPACE && exceeds_address_space(&plan))
        return 0;
    return (uint64_t)plan.block_count << plan.shift;
}

/* The limits by which buddy_alloc and buddy_free pick their fast paths: see entry_points.h. */
static void allow_fast_paths(BuddyAllocator *allocator) {
    const size_t region_size = size_of(allocator, allocator->block_count);
    if (allocator->tracks_peak)
        allocator->tracked_count = (size_t)allocator->block_count;
    else
        allocator->fast_count = (unsigned)allocator->block_count;
    if (is_packed(allocator))
        allocator->short_limit = (size_t)smaller(bytes_in(allocator, LONG - 1), region_size);
    else if (!allocator->tracks_peak)
        allocator->order_limit = region_size;
}

static void make_handle(BuddyAllocator *allocator, const Plan *plan, unsigned char *metadata,
                        void *region) {
    ASSERT(plan->block_count != 0 && padding((uintptr_t)region, plan->alignment) == 0);
    metadata +=
        padding((uintptr_t)metadata, METADATA_ALIGNMENT) + size_of_extras(plan, plan->block_count);
    *allocator = (BuddyAllocator){.state = (void *)metadata, .region = region};
    allocator->block_count = plan->block_count;
    allocator->shift = (unsigned char)plan->shift;
    allocator->alignment_shift = (unsigned char)highest_bit(plan->alignment);
    allocator->properties = (unsigned char)plan->properties;
    allocator->tracks_peak = (unsigned char)plan->options.peak;
    allocator->merge = plan->options.merge;
    allocator->fit = plan->options.fit;
    allocator->callback = plan->options.callback;
    allocator->callback_context = plan->options.callback_context;
    allocator->links = region ? region : metadata + size_with_tags(plan->block_count);
    allocator->link_shift = (unsigned char)(region ? plan->shift : highest_bit(sizeof(Links)));
    if (plans_packed(plan)) {
        allocator->runs = (Runs *)(void *)(metadata - size_of_shared(plan)) - 1;
        allocator->list_count = (unsigned char)run_lists_for(plan, plan->block_count);
    } else {
        allocator->list_count = (unsigned char)(highest_bit(plan->block_count) + 1);
    }
    if (is_deferred(allocator) && region)
        allow_fast_paths(allocator);
}

/* Makes the whole region free or reserved, given metadata that is all zeros. */
static void format(BuddyAllocator *allocator, BuddyStart start) {
    empty_all_lists(allocator);
    allocator->state->root = BUDDY_NO_OFFSET;
    if (start == BUDDY_START_RESERVED) {
        allocator->state->reserved = allocator->block_count;
        reserve_range(allocator, 0, allocator->block_count);
    } else {
        free_range(allocator, 0, allocator->block_count);
        forbid_range(allocator, 0, allocator->block_count);
    }
    set_peak(allocator, 0);
    ASSERT(used_length(allocator) == 0);
}

static void clear_and_format(BuddyAllocator *allocator, const Plan *plan) {
    if (ANNOTATES && plan->options.metadata)
        PERMIT(plan->options.metadata, plan->options.metadata_size);
    if (plan->options.contents != BUDDY_CONTENTS_ZERO)
        memset((unsigned char *)allocator->state - size_of_extras(plan, plan->block_count), 0,
               (size_t)size_of_records(plan, plan->block_count));
    format(allocator, plan->options.start);
}

static BuddyStatus place_apart(BuddyAllocator *allocator, Plan *plan, uint64_t memory_size) {
    unsigned char *region = plan->options.memory;
    const size_t skipped = padding((uintptr_t)region, plan->alignment);
    if (memory_size < skipped + length_of(plan->shift))
        return BUDDY_BUFFER_TOO_SMALL;
    plan->block_count = (uint32_t)((memory_size - skipped) >> plan->shift);
    if (plan->options.metadata_size < metadata_room(plan))
        return BUDDY_BUFFER_TOO_SMALL;
    if (region) { /* it never moves, so all the alignment that it happens to have counts */
        region += skipped;
        plan->alignment = (uintptr_t)region & (0 - (uintptr_t)region);
    }
    make_handle(allocator, plan, plan->options.metadata, region);
    clear_and_format(allocator, plan);
    return BUDDY_OK;
}

#endif
