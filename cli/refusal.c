#include "cli/refusal.h"

#include "text/size.h"

uint64_t piece_needed(const Setup *setup, size_t size, size_t alignment) {
    const uint64_t padded = (uint64_t)size + setup->backend->inside->overhead(alignment);
    uint64_t needed = setup->basic_block_size;
    if (setup->fit == BUDDY_FIT_PACKED)
        return padded == 0                    ? needed
               : padded > UINT64_MAX - needed ? padded
                                              : (padded + needed - 1) / needed * needed;
    while ((needed < padded || needed < alignment) && needed <= UINT64_MAX / 2)
        needed *= 2;
    return needed;
}

static uint64_t capacity_of(const Setup *setup) {
    if (setup->fit == BUDDY_FIT_PACKED)
        return setup->memory_size;
    uint64_t capacity = setup->basic_block_size;
    while (capacity <= setup->memory_size / 2)
        capacity *= 2;
    return capacity;
}

static void measure_free_memory(const AllocatorUnderTest *allocator, size_t alignment,
                                Refusal *refusal) {
    BuddyBlock block;
    for (uint64_t at = 0; allocator_block_at(allocator, at, &block); at += block.size) {
        if (block.state == BUDDY_BLOCK_LIVE)
            continue;
        refusal->free_bytes += block.size;
        if (block.size > refusal->largest_free.size)
            refusal->largest_free = block;
        const uint64_t skipped = (0 - block.offset) & (alignment - 1);
        if (block.size > skipped + refusal->aligned_room)
            refusal->aligned_room = block.size - skipped;
    }
}

Refusal refusal_examine(const AllocatorUnderTest *allocator, size_t size, size_t alignment,
                        size_t held) {
    Refusal refusal = {.size = size};
    if (!allocator->setup.backend->inside)
        return refusal;
    refusal.needed = piece_needed(&allocator->setup, size, alignment);
    refusal.capacity = capacity_of(&allocator->setup);
    measure_free_memory(allocator, alignment, &refusal);
    const uint64_t available = refusal.free_bytes + held;
    refusal.cause = refusal.needed > refusal.capacity            ? CAUSE_NEVER_FITS
                    : available < size || available == 0         ? CAUSE_FULL
                    : available < refusal.needed                 ? CAUSE_ROUNDING
                    : refusal.largest_free.size < refusal.needed ? CAUSE_PIECES
                    : refusal.aligned_room < refusal.needed      ? CAUSE_ALIGNMENT
                                                                 : CAUSE_OVERLOOKED;
    return refusal;
}

const char *refusal_cause(const Refusal *refusal) {
    switch (refusal->cause) {
    case CAUSE_NEVER_FITS: return "the region is too small for it, even when empty";
    case CAUSE_FULL: return "the region is too full";
    case CAUSE_ROUNDING: return "it rounds up to more than is free";
    case CAUSE_PIECES: return "the region is fragmented";
    case CAUSE_ALIGNMENT: return "no free piece has room at its alignment";
    case CAUSE_OVERLOOKED: return "eager merging tries only a few of the free pieces";
    default: return "the allocator returned NULL";
    }
}

const char *refusal_figures(const Refusal *refusal) {
    static char text[256];
    const Text needed = size_readable(refusal->needed);
    const Text is_free = size_readable(refusal->free_bytes);
    if (refusal->cause == CAUSE_NEVER_FITS)
        snprintf(text, sizeof text, "It needs %s in one piece, and the region's largest is %s.",
                 needed.text, size_readable(refusal->capacity).text);
    else if (refusal->cause == CAUSE_PIECES)
        snprintf(text, sizeof text,
                 "It needs %s in one piece. %s is free, but the largest piece is %s.", needed.text,
                 is_free.text, size_readable(refusal->largest_free.size).text);
    else if (refusal->cause >= CAUSE_ALIGNMENT)
        snprintf(text, sizeof text, "It needs %s in one piece, and the best piece has room for %s.",
                 needed.text, size_readable(refusal->aligned_room).text);
    else
        snprintf(text, sizeof text, "It needs %s in one piece, and %s is free in all.", needed.text,
                 is_free.text);
    return text;
}
