/* A buddy allocator is three rules.
 *
 *   1. Every block is 2^order basic blocks long and starts at a multiple of its length. So the
 *      block at `index` has exactly one buddy, at index ^ 2^order.
 *   2. To allocate, take the smallest free block that is large enough, and split it in halves
 *      until it just fits.
 *   3. To free, merge the block with its buddy for as long as that buddy is free.
 *
 * power_of_two/split_and_merge.h is that algorithm, whole, and the parts before it are its tools.
 * Each later part adds one idea, and uses only those before it.
 *
 * The code counts in basic blocks: an index is a place in the region, and a length is a number of
 * basic blocks. Bytes and pointers appear only at its edge.
 */
#define PRIVATE static

#include "power_of_two/split_and_merge.h"

#include "fit.h"

/* Merging the parked blocks, which deferred merging has put off. */

static Total total_parked(const BuddyAllocator *allocator) {
    Total total = {0, 0};
    for (unsigned stack = 0; stack < ORDERS; stack++) {
        total.blocks += allocator->state->parked.count[stack];
        total.length += allocator->state->parked.count[stack] * stack_length(allocator, stack);
    }
    return total;
}

/* Merges the parked blocks by one pass over all blocks' tags. A row of parked neighbours is freed
 * as one range, and their memory is never read. */
static void sweep_parked(BuddyAllocator *allocator) {
    uint32_t row = 0;
    for (uint32_t at = 0; at < allocator->block_count;) {
        if (kind_at(allocator, at) == PARKED) {
            /* Blocks of one size let the processor load several tags at once. */
            const unsigned stack = number_at(allocator, at);
            const uint32_t length = stack_length(allocator, stack);
            for (; has_tag(allocator, at, PARKED + stack); at += length)
                absorb(allocator, at, row);
            continue;
        }
        const uint32_t next = end_of(allocator, at);
        free_range(allocator, row, at); /* which may merge with this block, and with more */
        const bool was_merged = next < allocator->block_count && kind_at(allocator, next) == INSIDE;
        row = at = was_merged ? end_of(allocator, start_of(allocator, next)) : next;
    }
    free_range(allocator, row, allocator->block_count);
    empty_lists(&allocator->state->parked);
}

static void merge_one_parked(BuddyAllocator *allocator, unsigned stack) {
    const uint32_t index = take_parked(allocator, stack, LIVE + stack);
    free_range(allocator, index, absorb(allocator, index, index));
}

/* Following a parked block's link costs a cache miss, as much as reading SWEEP_RATIO tags. So a
 * sweep is the cheaper way unless parked blocks may be rarer than that. */
PRIVATE OUT_OF_LINE void merge_parked(BuddyAllocator *allocator) {
    enum { SWEEP_RATIO = 16 };
    if (allocator->merge != BUDDY_MERGE_DEFERRED)
        return;
    settle(allocator);
    const Total parked = total_parked(allocator);
    const Total listed = total_free(allocator);
    const uint32_t in_use = allocator->block_count - parked.length - listed.length;
    if (parked.blocks > (in_use + parked.blocks + listed.blocks) / SWEEP_RATIO)
        sweep_parked(allocator);
    for (unsigned stack = 0; stack < ORDERS; stack++)
        while (allocator->state->parked.count[stack] != 0)
            merge_one_parked(allocator, stack);
}

size_t buddy_merge(BuddyAllocator *allocator, size_t most) {
    for (unsigned stack = 0; stack < ORDERS; stack++)
        for (; most > 0 && allocator->state->parked.count[stack] != 0; most--)
            merge_one_parked(allocator, stack);
    return (size_t)total_parked(allocator).blocks;
}

/* The peak of the memory in use.
 *
 * What is in use follows from the counts of the lists, but adding those up in every call would be
 * slow. So an allocator that tracks its peak also counts how far below the peak it is.
 */

static uint32_t used_length(const BuddyAllocator *allocator) {
    return allocator->block_count - (uint32_t)allocator->state->reserved -
           total_free(allocator).length - total_parked(allocator).length;
}

static inline void count_taken(Peak *peak, uint32_t length) {
    peak->headroom -= length;
    if (RARELY(peak->headroom < 0)) {
        peak->length -= peak->headroom;
        peak->headroom = 0;
    }
}

/* Counts one block as it comes and another as it goes, in that order. Either length may be 0. */
static inline void track(const BuddyAllocator *allocator, uint32_t taken, uint32_t given) {
    if (allocator->tracks_peak) {
        count_taken(peak_of(allocator), taken);
        peak_of(allocator)->headroom += given;
    }
}

/* Writes the whole record afresh, with a peak of `least` or else what is in use. */
static void set_peak(BuddyAllocator *allocator, uint32_t least) {
    if (!allocator->tracks_peak)
        return;
    Peak *const peak = peak_of(allocator);
    const uint32_t used = used_length(allocator);
    peak->length = least > used ? least : used;
    peak->headroom = peak->length - used;
    for (unsigned stack = 0; stack < ORDERS; stack++)
        peak->stack_lengths[stack] = stack_length(allocator, stack);
}

void buddy_reset_peak(BuddyAllocator *allocator) {
    set_peak(allocator, 0);
}

static bool peak_agrees(const BuddyAllocator *allocator) {
    const uint32_t used = used_length(allocator);
    const Peak *const peak = peak_of(allocator);
    for (unsigned stack = 0; stack < ORDERS; stack++)
        if (peak->stack_lengths[stack] != stack_length(allocator, stack))
            return false;
    return peak->length >= used && peak->length <= allocator->block_count &&
           peak->length - used == peak->headroom;
}

/* Allocating and freeing in any mode: checking what the caller gives, and reporting what fails. */

static BuddyStatus report(const BuddyAllocator *allocator, BuddyStatus status, uint64_t size,
                          uint64_t offset, const void *pointer) {
    const BuddyEvent event = {status, size, offset, pointer};
    if (allocator->callback)
        allocator->callback(allocator->callback_context, &event);
    return status;
}

static BuddyStatus fail_request(BuddyAllocator *allocator, BuddyStatus status, uint64_t size) {
    if (status == BUDDY_REFUSED)
        allocator->state->refusals++;
    return report(allocator, status, size, BUDDY_NO_OFFSET, NULL);
}

/* Returns a live block, or NONE. */
static inline uint32_t allocate(BuddyAllocator *allocator, uint64_t size, uint64_t alignment) {
    ASSERT(is_power_of_two(alignment));
    const uint32_t index = fit_allocate(allocator, size, alignment);
    if (allocator->tracks_peak && index != NONE)
        track(allocator, end_of(allocator, index) - index, 0);
    return index;
}

static inline void release(BuddyAllocator *allocator, uint32_t index) {
    ASSERT(kind_at(allocator, index) == LIVE);
    if (ANNOTATES || allocator->tracks_peak) {
        const uint32_t length = end_of(allocator, index) - index;
        forbid_range(allocator, index, length);
        track(allocator, 0, length);
    }
    fit_release(allocator, index);
}

static OUT_OF_LINE void *allocate_pointer(BuddyAllocator *allocator, size_t size,
                                          size_t alignment) {
    const uint32_t index = allocator->region ? allocate(allocator, size, alignment) : NONE;
    if (index == NONE) {
        fail_request(allocator, allocator->region ? BUDDY_REFUSED : BUDDY_OFFSETS_ONLY, size);
        return NULL;
    }
    PERMIT_UNSET(address_of(allocator, index), size);
    return address_of(allocator, index);
}

/* BUDDY_OK if a live block starts at `offset`, or else what is wrong with it. */
static inline BuddyStatus validate(const BuddyAllocator *allocator, uint64_t offset) {
    if (offset >= bytes_in(allocator, allocator->block_count))
        return BUDDY_FOREIGN_POINTER;
    const uint32_t index = index_of(allocator, offset);
    if (kind_at(allocator, index) == LIVE && offset == bytes_in(allocator, index))
        return BUDDY_OK;
    const BuddyBlockState state = state_at(allocator, start_of(allocator, index));
    return state == BUDDY_BLOCK_LIVE       ? BUDDY_INTERIOR_POINTER
           : state == BUDDY_BLOCK_RESERVED ? BUDDY_FOREIGN_POINTER
                                           : BUDDY_ALREADY_FREE;
}

static BuddyStatus free_at(BuddyAllocator *allocator, uint64_t offset, const void *pointer) {
    const BuddyStatus status = validate(allocator, offset);
    if (status != BUDDY_OK)
        return report(allocator, status, 0, offset, pointer);
    release(allocator, index_of(allocator, offset));
    return BUDDY_OK;
}

static OUT_OF_LINE BuddyStatus free_pointer(BuddyAllocator *allocator, const void *block) {
    return block ? free_at(allocator, offset_of(allocator, block), block) : BUDDY_OK;
}

static bool accepts_alignment(BuddyAllocator *allocator, size_t alignment, size_t size) {
    const bool is_possible = is_power_of_two(alignment) && alignment <= allocator->alignment;
    if (!is_possible)
        fail_request(allocator, BUDDY_BAD_ALIGNMENT, size);
    return is_possible;
}

void *buddy_aligned_alloc(BuddyAllocator *allocator, size_t alignment, size_t size) {
    return accepts_alignment(allocator, alignment, size)
               ? allocate_pointer(allocator, size, alignment)
               : NULL;
}

void *buddy_calloc(BuddyAllocator *allocator, size_t count, size_t size) {
    /* A product that could wrap is at least half the address space, which no region is. Counting
     * bits finds that out without a division, which small processors lack. */
    const bool huge =
        count != 0 && size != 0 && highest_bit(count) + highest_bit(size) >= SIZE_BITS - 1;
    const size_t total = huge ? SIZE_MAX : count * size;
    void *const block = buddy_alloc(allocator, total);
    return block ? memset(block, 0, total) : NULL;
}

size_t buddy_usable_size(const BuddyAllocator *allocator, const void *block) {
    const uint64_t offset = offset_of(allocator, block);
    if (validate(allocator, offset) != BUDDY_OK)
        return 0;
    const uint32_t index = index_of(allocator, offset);
    const uint32_t length = end_of(allocator, index) - index;
    permit_range(allocator, index, length);
    return (size_t)bytes_in(allocator, length);
}

static BuddyStatus give_offset(BuddyAllocator *allocator, uint32_t index, uint64_t size,
                               uint64_t *offset) {
    if (index == NONE)
        return fail_request(allocator, BUDDY_REFUSED, size);
    permit_range(allocator, index, end_of(allocator, index) - index);
    *offset = bytes_in(allocator, index);
    return BUDDY_OK;
}

BuddyStatus buddy_alloc_offset(BuddyAllocator *allocator, uint64_t alignment, uint64_t size,
                               uint64_t *offset) {
    *offset = BUDDY_NO_OFFSET;
    if (!is_power_of_two(alignment))
        return fail_request(allocator, BUDDY_BAD_ALIGNMENT, size);
    return give_offset(allocator, allocate(allocator, size, alignment), size, offset);
}

BuddyStatus buddy_free_offset(BuddyAllocator *allocator, uint64_t offset) {
    return free_at(allocator, offset, NULL);
}

/* buddy_alloc and buddy_free.
 *
 * With deferred merging, most calls are one pop or one push. These functions do just that, and pass
 * all else to requests.h, which would give the same answers. The handle's limits are 0 where a fast
 * path does not apply, so the test of a size or an index is also the test of the mode.
 */

static OUT_OF_LINE void *repair_and_return(BuddyAllocator *allocator, void *block) {
    repair(allocator);
    return block;
}

static inline bool can_pop(const BuddyAllocator *allocator, size_t stack) {
    const uint_fast32_t index = allocator->state->parked.head[stack];
    return index < allocator->block_count && allocator->state->tags[index] == PARKED + stack;
}

static inline void *pop(BuddyAllocator *allocator, size_t stack, size_t size) {
    State *const state = allocator->state;
    const uint_fast32_t index = state->parked.head[stack];
    void *const block = address_of(allocator, index);
    unsigned char *const region = allocator->region;
    const unsigned shift = allocator->shift;
    state->tags[index] = (unsigned char)(LIVE + stack);
    const bool is_sound = pop_parked(state, stack, block);
    PERMIT_UNSET(block, size);
    if (RARELY(!is_sound))
        return repair_and_return(allocator, block);
    if (state->parked.count[stack] != 0)
        PREFETCH(region, (size_t)state->parked.head[stack] << shift);
    return block;
}

/* Cuts a block from a current run that has room. */
static inline void *cut(BuddyAllocator *allocator, Range *current, size_t length, size_t size) {
    void *const block = address_of(allocator, cut_from(allocator, current, (uint32_t)length));
    track(allocator, (uint32_t)length, 0);
    PERMIT_UNSET(block, size);
    return block;
}

static OUT_OF_LINE void *cut_short(BuddyAllocator *allocator, size_t size, size_t stack) {
    Range *const current = &runs_of(allocator)->current[FOR_SHORT];
    if (RARELY(span(*current) <= stack || allocator->state->parked.count[stack] != 0))
        return allocate_pointer(allocator, size, 1);
    return cut(allocator, current, stack + 1, size);
}

static OUT_OF_LINE void *cut_long(BuddyAllocator *allocator, size_t size) {
    Range *const current = &runs_of(allocator)->current[FOR_LONG];
    const size_t last = (size - 1) >> allocator->shift;
    if (RARELY(size == 0 || last >= span(*current) || !is_roomy(allocator)))
        return allocate_pointer(allocator, size, 1);
    return cut(allocator, current, last + 1, size);
}

static OUT_OF_LINE void *pop_tracked(BuddyAllocator *allocator, size_t size, size_t stack) {
    if (RARELY(!can_pop(allocator, stack)))
        return allocate_pointer(allocator, size, 1);
    count_taken(peak_of(allocator), peak_of(allocator)->stack_lengths[stack]);
    return pop(allocator, stack, size);
}

static OUT_OF_LINE void *pop_or_cut(BuddyAllocator *allocator, size_t size) {
    if (size - 1 >= allocator->short_limit)
        return cut_long(allocator, size);
    const size_t stack = (size - 1) >> allocator->shift;
    if (RARELY(!can_pop(allocator, stack)))
        return cut_short(allocator, size, stack);
    track(allocator, (uint32_t)stack + 1, 0);
    return pop(allocator, stack, size);
}

void *buddy_alloc(BuddyAllocator *allocator, size_t size) {
    const size_t last = size - 1; /* so that a size of 0 passes every limit */
    if (last < allocator->order_limit) {
        const size_t order = order_reaching(allocator, last);
        if (!RARELY(!can_pop(allocator, order)))
            return pop(allocator, order, size);
    } else if (last < allocator->tracked_limit) {
        return pop_tracked(allocator, size, order_reaching(allocator, last));
    } else if (HAS_PACKED_FIT && allocator->short_limit != 0) {
        return pop_or_cut(allocator, size);
    }
    return allocate_pointer(allocator, size, 1);
}

static OUT_OF_LINE BuddyStatus free_long(BuddyAllocator *allocator, uint32_t index) {
    const uint32_t length = read_digits(allocator, index + 1);
    forbid_range(allocator, index, length);
    track(allocator, 0, length);
    release_long(allocator, index, index + length);
    return BUDDY_OK;
}

/* The last stack is left out, since a long packed block has its tag. */
static inline BuddyStatus park(BuddyAllocator *allocator, void *block, size_t index,
                               BuddyPeak peak) {
    State *const state = allocator->state;
    const size_t stack = state->tags[index] - (size_t)LIVE;
    if (RARELY(stack >= LONG - 1))
        return is_packed(allocator) && stack == LONG - 1 ? free_long(allocator, (uint32_t)index)
                                                         : free_pointer(allocator, block);
    forbid_range(allocator, (uint32_t)index, stack_length(allocator, (unsigned)stack));
    if (peak == BUDDY_PEAK_TRACKED)
        peak_of(allocator)->headroom += peak_of(allocator)->stack_lengths[stack];
    push_parked(state, (uint_fast32_t)index, stack, block);
    return BUDDY_OK;
}

/* The offset is rotated, not shifted, so that a misaligned one gives a huge index, and one
 * comparison rejects it too. */
BuddyStatus buddy_free(BuddyAllocator *allocator, void *block) {
    const size_t offset = (uintptr_t)block - (uintptr_t)allocator->region;
    const size_t index = offset >> allocator->shift | offset << (SIZE_BITS - allocator->shift);
    if (!RARELY(index >= allocator->fast_count))
        return park(allocator, block, index, BUDDY_PEAK_UNTRACKED);
    if (index >= allocator->tracked_count)
        return free_pointer(allocator, block);
    return park(allocator, block, index, BUDDY_PEAK_TRACKED);
}

/* Resizing a block: where it is if the fit can, and otherwise by a move. */

static uint32_t resize(BuddyAllocator *allocator, uint32_t index, uint64_t size, uint64_t alignment,
                       Attempt attempt) {
    const uint32_t old_length = allocator->tracks_peak ? end_of(allocator, index) - index : 0;
    const uint32_t start = fit_resize(allocator, index, size, alignment, attempt);
    if (allocator->tracks_peak && start != NONE) {
        const uint32_t end = end_of(allocator, start);
        track(allocator, 0, end > index ? old_length : 0);
        track(allocator, end - start, end > index ? 0 : old_length);
    }
    return start;
}

/* Moves a live block to a new one, or returns NONE with all merged. */
static uint32_t move(BuddyAllocator *allocator, uint32_t index, uint64_t size, uint64_t alignment) {
    const uint32_t moved = allocate(allocator, size, alignment);
    if (moved == NONE)
        return NONE;
    copy_block(
        allocator, moved, index,
        (uint32_t)smaller(end_of(allocator, index) - index, length_holding(allocator, size)));
    BARRIER();
    release(allocator, index);
    return moved;
}

/* Returns where the block now starts, or NONE. */
static uint32_t resize_or_move(BuddyAllocator *allocator, uint32_t old, uint64_t size,
                               uint64_t alignment) {
    uint32_t index = resize(allocator, old, size, alignment, FIRST_TRY);
    if (index == NONE)
        index = move(allocator, old, size, alignment);
    if (index == NONE) /* neighbours that were parked are free by now */
        index = resize(allocator, old, size, alignment, LAST_TRY);
    return index;
}

static void *reallocate(BuddyAllocator *allocator, void *block, size_t size, size_t alignment) {
    const uint64_t offset = offset_of(allocator, block);
    const BuddyStatus status = validate(allocator, offset);
    if (status != BUDDY_OK) {
        report(allocator, status, size, offset, block);
        return NULL;
    }
    const uint32_t index = resize_or_move(allocator, index_of(allocator, offset), size, alignment);
    if (index == NONE) {
        fail_request(allocator, BUDDY_REFUSED, size);
        return NULL;
    }
    PERMIT(address_of(allocator, index), size);
    return address_of(allocator, index);
}

void *buddy_realloc(BuddyAllocator *allocator, void *block, size_t size) {
    return block ? reallocate(allocator, block, size, 1) : buddy_alloc(allocator, size);
}

void *buddy_aligned_realloc(BuddyAllocator *allocator, void *block, size_t alignment, size_t size) {
    if (!accepts_alignment(allocator, alignment, size))
        return NULL;
    return block ? reallocate(allocator, block, size, alignment)
                 : allocate_pointer(allocator, size, alignment);
}

BuddyStatus buddy_realloc_offset(BuddyAllocator *allocator, uint64_t alignment, uint64_t size,
                                 uint64_t *offset) {
    if (!is_power_of_two(alignment))
        return fail_request(allocator, BUDDY_BAD_ALIGNMENT, size);
    const BuddyStatus status = validate(allocator, *offset);
    if (status != BUDDY_OK)
        return report(allocator, status, size, *offset, NULL);
    const uint32_t index = resize_or_move(allocator, index_of(allocator, *offset), size, alignment);
    return give_offset(allocator, index, size, offset);
}

/* Reserved ranges, and the root. */

static bool is_range(const BuddyAllocator *allocator, uint64_t offset, uint64_t size) {
    const uint64_t region_size = bytes_in(allocator, allocator->block_count);
    return size != 0 && size <= region_size && offset <= region_size - size &&
           ((offset | size) & allocator->offset_mask) == 0;
}

/* Whether every block that the range touches is in this state. */
static bool range_is(const BuddyAllocator *allocator, uint32_t from, uint32_t to,
                     BuddyBlockState state) {
    for (uint32_t at = start_of(allocator, from); at < to; at = end_of(allocator, at))
        if (state_at(allocator, at) != state)
            return false;
    return true;
}

BuddyStatus buddy_reserve(BuddyAllocator *allocator, uint64_t offset, uint64_t size) {
    if (!is_range(allocator, offset, size))
        return BUDDY_BAD_RANGE;
    const uint32_t from = index_of(allocator, offset);
    const uint32_t to = index_of(allocator, offset + size);
    merge_parked(allocator);
    if (!range_is(allocator, from, to, BUDDY_BLOCK_FREE))
        return BUDDY_RANGE_NOT_FREE;
    fit_reserve(allocator, from, to);
    allocator->state->reserved += to - from;
    permit_range(allocator, from, to - from);
    return BUDDY_OK;
}

BuddyStatus buddy_unreserve(BuddyAllocator *allocator, uint64_t offset, uint64_t size) {
    if (!is_range(allocator, offset, size))
        return BUDDY_BAD_RANGE;
    const uint32_t from = index_of(allocator, offset);
    const uint32_t to = index_of(allocator, offset + size);
    if (!range_is(allocator, from, to, BUDDY_BLOCK_RESERVED))
        return BUDDY_RANGE_NOT_RESERVED;
    fit_unreserve(allocator, from, to);
    allocator->state->reserved -= to - from;
    forbid_range(allocator, from, to - from);
    return BUDDY_OK;
}

static bool is_root(const BuddyAllocator *allocator, uint64_t offset) {
    return offset == BUDDY_NO_OFFSET || offset < bytes_in(allocator, allocator->block_count);
}

BuddyStatus buddy_set_root(BuddyAllocator *allocator, uint64_t offset) {
    if (!is_root(allocator, offset))
        return BUDDY_BAD_RANGE;
    allocator->state->root = offset;
    return BUDDY_OK;
}

uint64_t buddy_root(const BuddyAllocator *allocator) {
    return allocator->state->root;
}

/* Looking inside: the statistics, the blocks, and a check of all the records. */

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
        .alignment = allocator->alignment,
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
    for (unsigned stack = 0; stack < ORDERS; stack++)
        if (allocator->state->parked.count[stack] != parked[stack])
            return false;
    return allocator->state->reserved == reserved;
}

BuddyStatus buddy_check(const BuddyAllocator *allocator) {
    const BuddyStatus status = fit_check(allocator);
    if (status == BUDDY_DAMAGED_METADATA || !counts_agree(allocator) ||
        !is_root(allocator, allocator->state->root) ||
        (allocator->tracks_peak && !peak_agrees(allocator)))
        return BUDDY_DAMAGED_METADATA;
    Lists *const parked = &allocator->state->parked;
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
    };
    return (size_t)status < sizeof texts / sizeof *texts ? texts[status] : "unknown status";
}

/* Making the lists again from the tags: after a write into a free block, for a reset, and after a
 * call that was cut off. The last two keep some blocks, and free each row of others between them.
 */

PRIVATE OUT_OF_LINE void repair(BuddyAllocator *allocator) {
    empty_all_lists(allocator);
    for (uint32_t at = 0; at < allocator->block_count;)
        at = list_again(allocator, at);
    allocator->state->repairs++;
    report(allocator, BUDDY_DAMAGED_LINKS, 0, BUDDY_NO_OFFSET, NULL);
}

static void free_row(BuddyAllocator *allocator, uint32_t from, uint32_t to) {
    free_range(allocator, from, to);
    forbid_range(allocator, from, to - from);
}

static void finish_rebuilding(BuddyAllocator *allocator) {
    forget_held(allocator);
    if (allocator->tracks_peak)
        set_peak(allocator,
                 (uint32_t)smaller((uint64_t)peak_of(allocator)->length, allocator->block_count));
}

void buddy_reset(BuddyAllocator *allocator) {
    const uint64_t root = allocator->state->root;
    if (root != BUDDY_NO_OFFSET &&
        state_at(allocator, start_of(allocator, index_of(allocator, root))) != BUDDY_BLOCK_RESERVED)
        allocator->state->root = BUDDY_NO_OFFSET;
    empty_all_lists(allocator);
    uint32_t row = 0;
    for (uint32_t at = 0; at < allocator->block_count;) {
        if (state_at(allocator, at) == BUDDY_BLOCK_RESERVED) {
            free_row(allocator, row, at);
            row = at = end_of(allocator, at);
        } else {
            at = absorb(allocator, at, row);
        }
    }
    free_row(allocator, row, allocator->block_count);
    finish_rebuilding(allocator);
}

static void recover(BuddyAllocator *allocator) {
    State *const state = allocator->state;
    empty_all_lists(allocator);
    state->reserved = 0;
    for (uint32_t row = 0; row < allocator->block_count;) {
        const Range block = restore(allocator, row);
        free_row(allocator, row, block.from);
        if (span(block) != 0 && state_at(allocator, block.from) == BUDDY_BLOCK_RESERVED)
            state->reserved += span(block);
        row = block.to;
    }
    finish_rebuilding(allocator);
    if (!is_root(allocator, state->root)) /* a 32-bit processor had written half of it */
        state->root = BUDDY_NO_OFFSET;
    state->repairs++;
}

/* From sizes and options to a handle and its metadata.
 *
 *     [ what packed fit and the peak need, if anything | State | tags | links, for offsets only ]
 */

enum {
    METADATA_ALIGNMENT = 16,
    CALLER_ALIGNMENT = 4096, /* by default at most a page, so that an image can be mapped */
    HEADER_SIZE = 40,        /* of an image */
};

_Static_assert(sizeof(Links) <= BUDDY_MIN_BASIC_BLOCK_SIZE, "links fit in any block");

/* Sizes and options, checked and with the defaults filled in. The limits keep every sum of sizes
 * below 2^62, so none wraps in 64 bits. */
typedef struct {
    BuddyOptions options;
    unsigned shift;
    uint32_t block_count;
    size_t alignment;
} Plan;

static uint64_t round_up(uint64_t value, uint64_t power_of_two) {
    return (value + power_of_two - 1) & ~(power_of_two - 1);
}

/* Bytes from `address` to the next multiple of `alignment`. */
static size_t padding(uintptr_t address, size_t alignment) {
    return (0 - address) & (alignment - 1);
}

static uint64_t size_with_tags(uint32_t block_count) {
    return sizeof(State) + round_up(block_count, METADATA_ALIGNMENT);
}

/* What stands before the State. */
static uint64_t size_of_extras(const Plan *plan, uint32_t block_count) {
    if (!HAS_PACKED_FIT || plan->options.fit != BUDDY_FIT_PACKED)
        return plan->options.peak == BUDDY_PEAK_TRACKED ? sizeof(Peak) : 0;
    const uint64_t anchors = block_count / ANCHOR_SPACING + 1;
    return round_up(anchors * sizeof(uint32_t), METADATA_ALIGNMENT) + sizeof(Runs) + sizeof(Peak);
}

static uint64_t size_of_records(const Plan *plan, uint32_t block_count) {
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

static bool options_are_valid(const BuddyOptions *options) {
    if ((unsigned)options->merge > BUDDY_MERGE_EAGER ||
        (unsigned)options->fit > (HAS_PACKED_FIT ? BUDDY_FIT_PACKED : BUDDY_FIT_EXACT) ||
        (unsigned)options->access > BUDDY_ACCESS_OFFSETS ||
        (unsigned)options->start > BUDDY_START_RESERVED ||
        (unsigned)options->peak > BUDDY_PEAK_TRACKED)
        return false;
    for (size_t i = 0; i < sizeof options->spare / sizeof *options->spare; i++)
        if (options->spare[i] != 0)
            return false;
    if (options->fit == BUDDY_FIT_EXACT && options->merge == BUDDY_MERGE_DEFERRED)
        return false;
    return options->access == BUDDY_ACCESS_POINTERS || (!options->memory && !options->alignment);
}

/* Plans a region of the caller's, of at least `memory_size` bytes. */
static BuddyStatus make_plan(Plan *plan, size_t basic_block_size, uint64_t memory_size,
                             const BuddyOptions *given) {
    BuddyOptions *const options = &plan->options;
    *options = given ? *given : (BuddyOptions){0};
    if (!options_are_valid(options))
        return BUDDY_BAD_OPTIONS;
    if (options->alignment > BUDDY_MAX_BASIC_BLOCK_SIZE ||
        (options->alignment & (options->alignment - 1)) != 0)
        return BUDDY_BAD_ALIGNMENT;
    if (basic_block_size == 0 || memory_size == 0)
        return BUDDY_ZERO_SIZE;
    plan->shift = highest_bit((basic_block_size - 1) | (BUDDY_MIN_BASIC_BLOCK_SIZE - 1)) + 1;
    if (basic_block_size > BUDDY_MAX_BASIC_BLOCK_SIZE ||
        (memory_size - 1) >> plan->shift >= BUDDY_MAX_BASIC_BLOCKS)
        return BUDDY_TOO_LARGE;
    plan->block_count = (uint32_t)((memory_size - 1) >> plan->shift) + 1;
    plan->alignment =
        (size_t)(options->alignment ? larger(options->alignment, METADATA_ALIGNMENT)
                                    : smaller(length_of(plan->shift), CALLER_ALIGNMENT));
    if (options->merge == BUDDY_MERGE_DEFAULT)
        options->merge = options->fit == BUDDY_FIT_EXACT ? BUDDY_MERGE_EAGER : BUDDY_MERGE_DEFERRED;
#if PTRDIFF_MAX < INT64_MAX /* with 64 bits, the limits above are the tighter ones */
    const uint64_t addressed = options->access == BUDDY_ACCESS_POINTERS ? region_room(plan) : 0;
    if (HEADER_SIZE + metadata_room(plan) + addressed > PTRDIFF_MAX)
        return BUDDY_TOO_LARGE;
#endif
    return BUDDY_OK;
}

size_t buddy_metadata_size(size_t basic_block_size, uint64_t memory_size,
                           const BuddyOptions *options) {
    Plan plan;
    if (make_plan(&plan, basic_block_size, memory_size, options) != BUDDY_OK)
        return 0;
    return (size_t)metadata_room(&plan);
}

static BuddyAllocator make_handle(const Plan *plan, unsigned char *metadata,
                                  unsigned char *region) {
    metadata +=
        padding((uintptr_t)metadata, METADATA_ALIGNMENT) + size_of_extras(plan, plan->block_count);
    const bool is_fast = region && plan->options.merge == BUDDY_MERGE_DEFERRED;
    const bool has_orders = plan->options.fit != BUDDY_FIT_PACKED;
    const bool tracks_peak = plan->options.peak == BUDDY_PEAK_TRACKED;
    const uint32_t fast_count = is_fast ? plan->block_count : 0;
    const size_t fast_size = (size_t)fast_count << plan->shift;
    return (BuddyAllocator){
        .state = (void *)metadata,
        .region = region,
        .links = region ? region : metadata + size_with_tags(plan->block_count),
        .offset_mask = ((size_t)1 << plan->shift) - 1,
        .alignment = plan->alignment,
        .block_count = plan->block_count,
        .fast_count = tracks_peak ? 0 : fast_count,
        .tracked_count = tracks_peak ? (size_t)fast_count : 0,
        .order_limit = has_orders && !tracks_peak ? fast_size : 0,
        .tracked_limit = has_orders && tracks_peak ? fast_size : 0,
        .short_limit =
            has_orders ? 0 : (size_t)smaller((uint64_t)(LONG - 1) << plan->shift, fast_size),
        .tracks_peak = tracks_peak,
        .shift = plan->shift,
        .link_shift = (unsigned char)(region ? plan->shift : highest_bit(sizeof(Links))),
        .merge = plan->options.merge,
        .fit = plan->options.fit,
        .callback = plan->options.callback,
        .callback_context = plan->options.callback_context,
    };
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
}

static void clear_and_format(BuddyAllocator *allocator, const Plan *plan) {
    if (plan->options.metadata)
        PERMIT(plan->options.metadata, plan->options.metadata_size);
    memset((unsigned char *)allocator->state - size_of_extras(plan, plan->block_count), 0,
           (size_t)size_of_records(plan, plan->block_count));
    format(allocator, plan->options.start);
}

static BuddyStatus place_apart(BuddyAllocator *allocator, Plan *plan, uint64_t memory_size) {
    unsigned char *region = plan->options.memory;
    const size_t skipped = padding((uintptr_t)region, plan->alignment);
    if (memory_size < (uint64_t)skipped + length_of(plan->shift))
        return BUDDY_BUFFER_TOO_SMALL;
    plan->block_count = (uint32_t)((memory_size - skipped) >> plan->shift);
    if (plan->options.metadata_size < metadata_room(plan))
        return BUDDY_BUFFER_TOO_SMALL;
    if (region) { /* it never moves, so all the alignment that it happens to have counts */
        region += skipped;
        plan->alignment = (uintptr_t)region & (0 - (uintptr_t)region);
    }
    *allocator = make_handle(plan, plan->options.metadata, region);
    clear_and_format(allocator, plan);
    return BUDDY_OK;
}

/* Images: an allocator in one buffer that can move. docs/image-format.md gives every byte.
 *
 *     [ ImageHeader | padding | metadata | region ]
 */

enum {
    NEWEST_FORMAT = 2,
    FIT_TRACKS_PEAK = 128, /* added to a header's `fit` */
};

#define BYTE_ORDER_MARK UINT32_C(0x01020304)
#define OTHER_BYTE_ORDER_MARK UINT32_C(0x04030201)
#define IMAGE_MAGIC "BUDDYIMG"

/* Written once. It stands at the caller's address, whatever that is, so it is always copied. */
typedef struct {
    char magic[8];
    uint32_t byte_order;
    uint32_t version;
    uint64_t region_offset; /* from the start of the image */
    uint32_t alignment;     /* of the region, wherever the image goes */
    uint32_t block_count;
    uint16_t shift;
    uint8_t merge;
    uint8_t fit;
    uint32_t checksum; /* of all the above */
} ImageHeader;

_Static_assert(sizeof(ImageHeader) == HEADER_SIZE && sizeof(State) == 544 && sizeof(Runs) == 1072 &&
                   sizeof(Peak) == 144,
               "fixed by the image format");

/* An image has the oldest format that can hold it. */
static uint32_t format_of(const Plan *plan) {
    return size_of_extras(plan, 0) == 0 ? 1 : 2;
}

size_t buddy_image_size(size_t basic_block_size, size_t memory_size, const BuddyOptions *options) {
    Plan plan;
    if (make_plan(&plan, basic_block_size, memory_size, options) != BUDDY_OK ||
        plan.options.access == BUDDY_ACCESS_OFFSETS)
        return 0;
    const uint64_t front = sizeof(ImageHeader) + size_of_records(&plan, plan.block_count);
    return (size_t)(front + region_room(&plan) - 1);
}

/* FNV-1a. */
static uint32_t checksum_of(const ImageHeader *header) {
    uint32_t sum = 2166136261U;
    for (size_t i = 0; i < offsetof(ImageHeader, checksum); i++)
        sum = (sum ^ ((const unsigned char *)header)[i]) * 16777619U;
    return sum;
}

static size_t region_offset(const Plan *plan, uint32_t block_count) {
    const size_t front = (size_t)(sizeof(ImageHeader) + size_of_records(plan, block_count));
    return front + padding((uintptr_t)plan->options.memory + front, plan->alignment);
}

static BuddyAllocator image_handle(const Plan *plan, unsigned char *region) {
    return make_handle(plan, region - size_of_records(plan, plan->block_count), region);
}

static BuddyStatus place_in_image(BuddyAllocator *allocator, Plan *plan, uint64_t memory_size) {
    /* The most basic blocks that fit beside their own tags, found one bit at a time. */
    uint32_t count = 0;
    for (uint32_t bit = length_of(highest_bit(plan->block_count)); bit != 0; bit /= 2)
        if (region_offset(plan, count + bit) + ((uint64_t)(count + bit) << plan->shift) <=
            memory_size)
            count += bit;
    if (count == 0)
        return BUDDY_BUFFER_TOO_SMALL;
    plan->block_count = count;
    ImageHeader header = {
        .magic = IMAGE_MAGIC,
        .byte_order = BYTE_ORDER_MARK,
        .version = format_of(plan),
        .region_offset = region_offset(plan, count),
        .alignment = (uint32_t)plan->alignment,
        .block_count = count,
        .shift = (uint16_t)plan->shift,
        .merge = (uint8_t)plan->options.merge,
        .fit = (uint8_t)(plan->options.fit + FIT_TRACKS_PEAK * plan->options.peak),
    };
    header.checksum = checksum_of(&header);
    unsigned char *const image = plan->options.memory;
    PERMIT(image, (size_t)memory_size);
    /* It is no image until its first byte is written, so a call that is cut off leaves none. */
    image[0] = 0;
    BARRIER();
    memcpy(image + 1, (const unsigned char *)&header + 1, sizeof header - 1);
    *allocator = image_handle(plan, image + header.region_offset);
    clear_and_format(allocator, plan);
    BARRIER();
    image[0] = (unsigned char)IMAGE_MAGIC[0];
    return BUDDY_OK;
}

static BuddyStatus read_header(ImageHeader *header, const unsigned char *image, size_t size) {
    if (!image)
        return BUDDY_NOT_AN_IMAGE;
    for (size_t i = 0; i < smaller(size, sizeof header->magic); i++)
        if (image[i] != (unsigned char)IMAGE_MAGIC[i])
            return BUDDY_NOT_AN_IMAGE;
    if (size < sizeof *header)
        return BUDDY_IMAGE_TRUNCATED;
    memcpy(header, image, sizeof *header);
    if (header->byte_order == OTHER_BYTE_ORDER_MARK)
        return BUDDY_IMAGE_OTHER_ENDIAN;
    if (header->byte_order != BYTE_ORDER_MARK)
        return BUDDY_DAMAGED_METADATA;
    if (header->version > NEWEST_FORMAT)
        return BUDDY_IMAGE_NEWER;
    return header->checksum == checksum_of(header) ? BUDDY_OK : BUDDY_DAMAGED_METADATA;
}

/* A checksum can be forged, so a header must also describe what buddy_init could have made. */
static bool plan_from_header(Plan *plan, const ImageHeader *header) {
    const BuddyOptions options = {
        .merge = (BuddyMerge)header->merge,
        .fit = (BuddyFit)(header->fit % FIT_TRACKS_PEAK),
        .peak = (BuddyPeak)(header->fit / FIT_TRACKS_PEAK),
        .alignment = (size_t)header->alignment,
    };
    return header->shift < smaller(ORDERS, SIZE_BITS) &&
           make_plan(plan, (size_t)1 << header->shift,
                     (uint64_t)header->block_count << header->shift, &options) == BUDDY_OK &&
           header->version == format_of(plan) && plan->shift == header->shift &&
           plan->alignment == header->alignment &&
           header->region_offset >= sizeof *header + size_of_records(plan, header->block_count);
}

typedef enum { REFUSE_DAMAGE, MEND_DAMAGE } Remedy;

static BuddyStatus open_image(BuddyAllocator *allocator, void *image, size_t image_size,
                              const BuddyOptions *options, Remedy remedy) {
    ImageHeader header;
    Plan plan;
    BuddyStatus status = read_header(&header, image, image_size);
    if (status != BUDDY_OK)
        return status;
    if (!plan_from_header(&plan, &header))
        return BUDDY_DAMAGED_METADATA;
    if (header.region_offset > image_size ||
        (image_size - header.region_offset) >> plan.shift < plan.block_count)
        return BUDDY_IMAGE_TRUNCATED;
    unsigned char *const region = (unsigned char *)image + header.region_offset;
    if (padding((uintptr_t)region, plan.alignment) != 0)
        return BUDDY_IMAGE_MISALIGNED;
    if (options) {
        plan.options.callback = options->callback;
        plan.options.callback_context = options->callback_context;
    }
    BuddyAllocator attached = image_handle(&plan, region);
    status = buddy_check(&attached);
    if (status != BUDDY_OK && remedy == MEND_DAMAGE && can_restore(&attached)) {
        recover(&attached);
        status = BUDDY_OK;
    }
    if (status == BUDDY_OK)
        *allocator = attached;
    else
        permit_range(&attached, 0, plan.block_count);
    return status;
}

BuddyStatus buddy_attach(BuddyAllocator *allocator, void *image, size_t image_size,
                         const BuddyOptions *options) {
    return open_image(allocator, image, image_size, options, REFUSE_DAMAGE);
}

BuddyStatus buddy_recover(BuddyAllocator *allocator, void *image, size_t image_size,
                          const BuddyOptions *options) {
    return open_image(allocator, image, image_size, options, MEND_DAMAGE);
}

/* Making an allocator, in the caller's memory or in libc's. */

BuddyStatus buddy_init(BuddyAllocator *allocator, size_t basic_block_size, uint64_t memory_size,
                       const BuddyOptions *options) {
    Plan plan;
    const BuddyStatus status = make_plan(&plan, basic_block_size, memory_size, options);
    if (status != BUDDY_OK)
        return status;
    if (!(plan.options.access == BUDDY_ACCESS_OFFSETS ? plan.options.metadata
                                                      : plan.options.memory))
        return BUDDY_BAD_OPTIONS;
    return plan.options.metadata ? place_apart(allocator, &plan, memory_size)
                                 : place_in_image(allocator, &plan, memory_size);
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
    plan->alignment = (size_t)larger(plan->alignment, smaller(largest_block, LIBC_ALIGNMENT));
    const size_t front = sizeof(BuddyAllocator) + (given ? 0 : (size_t)metadata_room(plan));
    unsigned char *const allocation =
        calloc(1, front + (has_region ? (size_t)region_room(plan) : 0));
    if (!allocation)
        return BUDDY_NO_MEMORY;
    unsigned char *const rest = allocation + front;
    *result = (void *)allocation;
    **result = make_handle(plan, given ? given : allocation + sizeof(BuddyAllocator),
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
    Plan plan;
    BuddyStatus status = make_plan(&plan, basic_block_size, memory_size, options);
    if (status != BUDDY_OK)
        return status;
    if (!plan.options.memory)
        return create_in_libc(result, &plan, memory_size);
    BuddyAllocator *const handle = calloc(1, sizeof *handle);
    if (!handle)
        return BUDDY_NO_MEMORY;
    status = buddy_init(handle, basic_block_size, memory_size, options);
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
