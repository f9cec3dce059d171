#include "tests/allocator/model.h"

#include "tests/check.h"

enum { FREE = -1, RESERVED = -2, RESERVED_FILL = 0xEE };

static size_t choose(Model *model, size_t count) {
    return (size_t)(model->draw(model->source) % count);
}

static size_t power_of_two_length(const Model *model, size_t bytes) {
    size_t length = 1;
    while (length * model->basic < bytes)
        length *= 2;
    return length;
}

static size_t kept_length(const Model *model, size_t size, size_t alignment) {
    if (model->fit != BUDDY_FIT_POWER_OF_TWO)
        return size == 0 ? 1 : (size - 1) / model->basic + 1;
    return power_of_two_length(model,
                               size + model->header > alignment ? size + model->header : alignment);
}

static bool is_held_by(const Model *model, size_t start, size_t length, int one, int other) {
    for (size_t i = start; i < start + length; i++)
        if (i >= model->count || (model->holder[i] != one && model->holder[i] != other))
            return false;
    return true;
}

static bool has_free_run(const Model *model, size_t length) {
    for (size_t start = 0; start < model->count; start += length)
        if (is_held_by(model, start, length, FREE, FREE))
            return true;
    return false;
}

static bool is_packed(const Model *model) {
    return model->fit == BUDDY_FIT_PACKED;
}

/* The longest block that free memory holds, if it must start at a multiple of `step`. */
static size_t longest_run(const Model *model, size_t step) {
    size_t longest = 0;
    for (size_t i = model->count, length = 0; i-- > 0;) {
        length = model->holder[i] == FREE ? length + 1 : 0;
        if (length > longest && i % step == 0)
            longest = length;
    }
    return longest;
}

/* Whether a request has to succeed. Only packed fit with eager merging may overlook room. */
static bool must_serve(const Model *model, size_t size, size_t alignment) {
    size_t step = power_of_two_length(model, alignment);
    size_t length = kept_length(model, size, alignment);
    if (!is_packed(model)) {
        size_t span = power_of_two_length(model, length * model->basic);
        return has_free_run(model, span > step ? span : step);
    }
    if (model->buddy->merge == BUDDY_MERGE_DEFERRED)
        return longest_run(model, step) >= length;
    size_t needed = length + step - 1;
    return longest_run(model, 1) > needed + needed / 4;
}

static void set_holder(Model *model, uint64_t offset, size_t size, int holder) {
    for (size_t i = 0; i < size / model->basic; i++)
        model->holder[offset / model->basic + i] = holder;
}

static void check_contents(const Model *model, const Held *held, uint64_t offset, size_t size) {
    CHECK(!model->region || is_filled(model->region + offset + model->header, held->fill, size));
}

static void count_in(Model *model, size_t size) {
    model->used += size;
    model->peak = model->used > model->peak ? model->used : model->peak;
    model->most_used = model->used > model->most_used ? model->used : model->most_used;
}

static void hold(Model *model, int slot, uint64_t offset, size_t size, size_t alignment) {
    size_t length = kept_length(model, size, alignment);
    size_t step = is_packed(model) ? 1 : power_of_two_length(model, length * model->basic);
    CHECK_EQUAL(offset % (step * model->basic), 0);
    CHECK_EQUAL(offset % alignment, 0);
    CHECK(is_held_by(model, (size_t)(offset / model->basic), length, FREE, FREE));
    Held *held = &model->held[slot];
    *held = (Held){offset, length * model->basic, size, (unsigned char)choose(model, 256)};
    set_holder(model, offset, held->size, slot);
    count_in(model, held->size);
    if (model->region)
        memset(model->region + offset + model->header, held->fill, size);
}

static uint64_t offset_of(const Model *model, const unsigned char *block) {
    return block ? (uint64_t)(block - model->region) - model->header : BUDDY_NO_OFFSET;
}

static size_t any_size(Model *model) {
    if (model->usual_size != 0 && choose(model, 8) != 0)
        return model->usual_size;
    return choose(model, (model->basic << choose(model, model->usual_size != 0 ? 7
                                                        : model->count > 256   ? 11
                                                                               : 8)) +
                             2);
}

static void allocate(Model *model, int slot) {
    size_t size = any_size(model);
    size_t way = model->textbook ? 4 : model->region ? choose(model, 4) : 0;
    size_t alignment = way < 2 ? (size_t)1 << choose(model, 9) : 1;
    uint64_t offset = 0;
    if (way == 1 && alignment > model->alignment) {
        CHECK(!buddy_aligned_alloc(model->buddy, alignment, size));
        return;
    }
    if (way == 0)
        buddy_alloc_offset(model->buddy, alignment, size, &offset);
    else
        offset = offset_of(model, way == 1   ? buddy_aligned_alloc(model->buddy, alignment, size)
                                  : way == 2 ? buddy_calloc(model->buddy, 1, size)
                                  : way == 3 ? buddy_alloc(model->buddy, size)
                                             : textbook_alloc(model->textbook, size));
    CHECK(offset != BUDDY_NO_OFFSET || !must_serve(model, size, alignment));
    CHECK(offset == BUDDY_NO_OFFSET || is_packed(model) || must_serve(model, size, alignment));
    model->refusals += offset == BUDDY_NO_OFFSET;
    if (offset == BUDDY_NO_OFFSET)
        return;
    CHECK(way != 1 || (uintptr_t)(model->region + offset) % alignment == 0);
    CHECK(way != 2 || is_filled(model->region + offset, 0, size));
    hold(model, slot, offset, size, alignment);
}

static void allocate_at(Model *model, int slot) {
    size_t size = any_size(model);
    size_t length = kept_length(model, size, 1);
    size_t step = is_packed(model) ? 1 : power_of_two_length(model, size);
    size_t start = choose(model, model->count + 2);
    start -= choose(model, 4) != 0 ? start % step : 0;
    uint64_t offset = start * model->basic + (choose(model, 16) == 0);
    BuddyStatus expected =
        offset % model->basic != 0 || offset + size + !size > model->count * model->basic
            ? BUDDY_BAD_RANGE
        : start % step != 0                            ? BUDDY_BAD_ALIGNMENT
        : start + length > model->count                ? BUDDY_BAD_RANGE
        : is_held_by(model, start, length, FREE, FREE) ? BUDDY_OK
                                                       : BUDDY_RANGE_NOT_FREE;
    CHECK_EQUAL(buddy_alloc_at(model->buddy, offset, size), expected);
    if (expected == BUDDY_OK)
        hold(model, slot, offset, size, 1);
}

static void forget(Model *model, Held *held) {
    set_holder(model, held->offset, held->size, FREE);
    model->used -= held->size;
    held->size = 0;
}

static void release(Model *model, int slot) {
    Held *held = &model->held[slot];
    check_contents(model, held, held->offset, held->requested);
    if (model->textbook)
        textbook_free(model->textbook, model->region + held->offset + model->header);
    else if (model->region && choose(model, 4) != 0)
        CHECK_EQUAL(buddy_free(model->buddy, model->region + held->offset), BUDDY_OK);
    else
        CHECK_EQUAL(buddy_free_offset(model->buddy, held->offset), BUDDY_OK);
    forget(model, held);
}

/* Where a block can be resized with no memory but its own and its free neighbours', or SIZE_MAX. */
static size_t start_in_place(const Model *model, int slot, size_t size, size_t alignment) {
    size_t own = (size_t)(model->held[slot].offset / model->basic);
    size_t length = kept_length(model, size, alignment);
    size_t step =
        power_of_two_length(model, is_packed(model) || alignment > size ? alignment : size);
    size_t start = own - own % step;
    if (is_packed(model) && (start != own || !is_held_by(model, start, length, FREE, slot))) {
        for (start = own; start > 0 && model->holder[start - 1] == FREE;)
            start--;
        start = (start + step - 1) / step * step;
    }
    return start <= own && is_held_by(model, start, own - start, FREE, FREE) &&
                   is_held_by(model, start, length, FREE, slot)
               ? start
               : SIZE_MAX;
}

static void resize(Model *model, int slot) {
    Held old = model->held[slot];
    size_t size = any_size(model);
    size_t alignment = choose(model, 3) == 0 ? (size_t)1 << choose(model, 9) : 1;
    alignment = alignment <= model->alignment ? alignment : 1;
    size_t start = start_in_place(model, slot, size, alignment);
    bool has_room = start != SIZE_MAX || must_serve(model, size, alignment);
    uint64_t offset = old.offset;
    if (model->region && choose(model, 4) != 0) {
        unsigned char *block = model->region + old.offset;
        offset = offset_of(
            model, alignment == 1 ? buddy_realloc(model->buddy, block, size)
                                  : buddy_aligned_realloc(model->buddy, block, alignment, size));
    } else if (buddy_realloc_offset(model->buddy, alignment, size, &offset) != BUDDY_OK) {
        CHECK_EQUAL(offset, old.offset);
        offset = BUDDY_NO_OFFSET;
    }
    CHECK(offset != BUDDY_NO_OFFSET ? has_room || is_packed(model) : !has_room);
    model->refusals += offset == BUDDY_NO_OFFSET;
    if (offset == BUDDY_NO_OFFSET)
        return;
    bool is_first_choice =
        is_packed(model) ? start == old.offset / model->basic : start != SIZE_MAX;
    size_t new_size = kept_length(model, size, alignment) * model->basic;
    if (is_first_choice && (model->buddy->merge == BUDDY_MERGE_EAGER || new_size <= old.size))
        CHECK_EQUAL(offset, start * model->basic);
    check_contents(model, &old, offset, size < old.requested ? size : old.requested);
    if (offset + new_size <= old.offset || old.offset + old.size <= offset) {
        count_in(model, new_size);
        model->used -= new_size;
    }
    forget(model, &model->held[slot]);
    hold(model, slot, offset, size, alignment);
}

static void resize_in_place(Model *model, int slot) {
    Held old = model->held[slot];
    size_t size = any_size(model);
    bool has_room = start_in_place(model, slot, size, 1) == old.offset / model->basic &&
                    is_held_by(model, (size_t)(old.offset / model->basic),
                               kept_length(model, size, 1), FREE, slot);
    CHECK_EQUAL(buddy_resize(model->buddy, model->region + old.offset, size),
                has_room ? BUDDY_OK : BUDDY_REFUSED);
    if (!has_room)
        return;
    check_contents(model, &old, old.offset, size < old.requested ? size : old.requested);
    forget(model, &model->held[slot]);
    hold(model, slot, old.offset, size, 1);
}

static void free_wrongly(Model *model) {
    uint64_t offset = choose(model, model->count + 2) * model->basic +
                      choose(model, 2) * choose(model, model->basic);
    int holder =
        offset / model->basic < model->count ? model->holder[offset / model->basic] : RESERVED;
    if (holder >= 0 && model->held[holder].offset == offset)
        return;
    BuddyStatus expected = holder == FREE       ? BUDDY_ALREADY_FREE
                           : holder == RESERVED ? BUDDY_FOREIGN_POINTER
                                                : BUDDY_INTERIOR_POINTER;
    CHECK_EQUAL(buddy_free_offset(model->buddy, offset), expected);
    CHECK_EQUAL(buddy_realloc_offset(model->buddy, 1, 1, &offset), expected);
    CHECK_EQUAL(buddy_realloc_offset(model->buddy, 3, 1, &offset), BUDDY_BAD_ALIGNMENT);
    if (model->region) {
        void *pointer = (void *)((uintptr_t)model->region + (uintptr_t)offset);
        CHECK_EQUAL(buddy_free(model->buddy, pointer), expected);
        CHECK(!buddy_realloc(model->buddy, pointer, 1));
        CHECK_EQUAL(buddy_resize(model->buddy, pointer, 1), expected);
    }
}

static void unreserve(Model *model, size_t start, size_t length) {
    size_t offset = start * model->basic;
    size_t size = length * model->basic;
    bool allowed = is_held_by(model, start, length, RESERVED, RESERVED);
    CHECK(!allowed || !model->region || is_filled(model->region + offset, RESERVED_FILL, size));
    CHECK_EQUAL(buddy_unreserve(model->buddy, offset, size),
                allowed ? BUDDY_OK : BUDDY_RANGE_NOT_RESERVED);
    if (allowed)
        set_holder(model, offset, size, FREE);
}

static void mark_reserved(Model *model, size_t offset, size_t size) {
    set_holder(model, offset, size, RESERVED);
    if (model->region)
        memset(model->region + offset, RESERVED_FILL, size);
}

static void change_range(Model *model) {
    size_t start = choose(model, model->count);
    size_t most = (size_t)(model->holder[start] == RESERVED ? 64 : 8)
                  << (choose(model, 8) == 0 ? 6 : 0);
    size_t length = 1 + choose(model, model->count - start) % most;
    if (model->holder[start] == RESERVED) {
        unreserve(model, start, length);
        return;
    }
    bool allowed = is_held_by(model, start, length, FREE, FREE);
    CHECK_EQUAL(buddy_reserve(model->buddy, start * model->basic, length * model->basic),
                allowed ? BUDDY_OK : BUDDY_RANGE_NOT_FREE);
    if (allowed)
        mark_reserved(model, start * model->basic, length * model->basic);
}

/* Junk that looks like links: the block itself, other blocks, the end of a list, or anything. */
static void scribble(Model *model) {
    for (size_t times = 1 + choose(model, 16); times > 0; times--) {
        BuddyBlock victim;
        BuddyBlock other;
        buddy_block_at(model->buddy, choose(model, model->count) * model->basic, &victim);
        for (int tries = 0; tries < 8; tries++)
            if (buddy_block_at(model->buddy, choose(model, model->count) * model->basic, &other) ==
                    BUDDY_OK &&
                other.size == victim.size)
                break;
        uint32_t junk[] = {(uint32_t)(victim.offset / model->basic),
                           (uint32_t)(other.offset / model->basic),
                           (uint32_t)(other.offset / model->basic),
                           UINT32_MAX,
                           (uint32_t)model->count,
                           (uint32_t)model->draw(model->source)};
        if (model->holder[victim.offset / model->basic] == FREE)
            memcpy(model->region + victim.offset + 4 * choose(model, 2),
                   &junk[choose(model, COUNT(junk))], 4);
    }
}

static bool block_at(const Model *model, uint64_t offset, BuddyBlock *block) {
    if (!model->textbook)
        return buddy_block_at(model->buddy, offset, block) == BUDDY_OK;
    if (offset >= model->textbook->memory_size)
        return false;
    const BlockHeader *header = (const BlockHeader *)(model->region + offset);
    *block = (BuddyBlock){offset, header->size, header->free ? BUDDY_BLOCK_FREE : BUDDY_BLOCK_LIVE};
    return true;
}

/* The limit on parked memory, as docs/reliability.md states it. */
static void check_limit(const Model *model, uint64_t parked) {
    uint64_t allowance = (16 + model->count / 16) * model->basic;
    CHECK(model->used + parked <= model->most_used + model->most_used / 4 + allowance);
}

static void check_walk(const Model *model) {
    uint64_t at = 0;
    uint64_t parked = 0;
    for (BuddyBlock block; block_at(model, at, &block); at += block.size) {
        int holder = model->holder[at / model->basic];
        CHECK(block.offset == at && block.size != 0);
        CHECK(is_held_by(model, (size_t)(at / model->basic), (size_t)(block.size / model->basic),
                         holder, holder));
        CHECK_EQUAL(block.state == BUDDY_BLOCK_LIVE, holder >= 0);
        CHECK_EQUAL(block.state == BUDDY_BLOCK_RESERVED, holder == RESERVED);
        CHECK(holder < 0 || block.size == model->held[holder].size);
        parked += block.state == BUDDY_BLOCK_PARKED ? block.size : 0;
        BuddyBlock again;
        for (uint64_t half = 1; half <= 2 && !model->textbook; half++)
            CHECK(block_at(model, at + block.size * half / 2 - 1, &again) && again.offset == at);
    }
    CHECK_EQUAL(at, model->count * model->basic);
    check_limit(model, parked);
    BuddyStatus status = model->textbook ? BUDDY_OK : buddy_check(model->buddy);
    CHECK(status == BUDDY_OK || (model->scribbles && status == BUDDY_DAMAGED_LINKS));
}

/* With eager merging the model cannot know which runs are overlooked, so it tries the claim. */
static size_t largest_packed_request(Model *model, size_t claimed) {
    if (model->buddy->merge == BUDDY_MERGE_DEFERRED || longest_run(model, 1) == 0)
        return longest_run(model, 1);
    CHECK(!must_serve(model, (claimed + 1) * model->basic, 1));
    if (model->scribbles)
        return claimed;
    uint64_t offset;
    CHECK(buddy_alloc_offset(model->buddy, 1, (claimed + 1) * model->basic, &offset) != BUDDY_OK);
    CHECK(buddy_alloc_offset(model->buddy, 1, claimed * model->basic, &offset) == BUDDY_OK);
    CHECK(buddy_free_offset(model->buddy, offset) == BUDDY_OK);
    model->refusals++;
    count_in(model, claimed * model->basic);
    model->used -= claimed * model->basic;
    return claimed;
}

static void check_stats(Model *model) {
    size_t free_count = 0;
    size_t reserved = 0;
    size_t largest = MODEL_BLOCKS;
    uint64_t refusals = model->refusals;
    for (size_t i = 0; i < model->count; i++) {
        free_count += model->holder[i] == FREE;
        reserved += model->holder[i] == RESERVED;
    }
    while (largest != 0 && !has_free_run(model, largest))
        largest /= 2;
    BuddyStats stats = buddy_stats(model->buddy);
    if (is_packed(model))
        largest = largest_packed_request(model, (size_t)(stats.largest_request / model->basic));
    CHECK_EQUAL(stats.free_bytes, free_count * model->basic);
    CHECK_EQUAL(stats.reserved_bytes, reserved * model->basic);
    CHECK_EQUAL(stats.used_bytes, (model->count - free_count - reserved) * model->basic);
    CHECK_EQUAL(stats.largest_request, largest * model->basic);
    CHECK_EQUAL(stats.refusals, refusals);
    CHECK(model->scribbles || stats.repairs == 0);
}

static size_t count_parked(const Model *model) {
    size_t count = 0;
    BuddyBlock block;
    for (uint64_t at = 0; block_at(model, at, &block); at += block.size)
        count += block.state == BUDDY_BLOCK_PARKED;
    return count;
}

static void act_on_all(Model *model) {
    size_t choice = choose(model, 8);
    size_t parked = count_parked(model);
    if (choice == 0) {
        buddy_reset(model->buddy);
        for (int slot = 0; slot < MODEL_SLOTS; slot++)
            forget(model, &model->held[slot]);
    } else if (choice < 4) {
        buddy_reset_peak(model->buddy);
        model->peak = model->used;
    } else {
        size_t most = choose(model, 6);
        size_t left = buddy_merge(model->buddy, most);
        CHECK(left == (parked > most ? parked - most : 0) && left == count_parked(model));
    }
}

static void check_usage(const Model *model) {
    BuddyUsage usage = buddy_usage(model->buddy);
    CHECK(usage.used_bytes == model->used && usage.refusals == model->refusals);
    CHECK_EQUAL(usage.peak_used_bytes, model->tracks_peak ? model->peak : 0);
}

void model_start(Model *model) {
    for (size_t i = 0; i < MODEL_BLOCKS; i++)
        model->holder[i] = FREE;
    if (model->textbook) {
        model->region = (unsigned char *)model->textbook->memory;
        model->basic = model->textbook->basic_block_size;
        model->count = model->textbook->memory_size / model->basic;
        model->header = sizeof(BlockHeader);
        return;
    }
    BuddyStats stats = buddy_stats(model->buddy);
    model->region = buddy_region(model->buddy);
    model->basic = (size_t)stats.basic_block_size;
    model->alignment = (size_t)stats.alignment;
    model->count = (size_t)(stats.region_size / model->basic);
    CHECK(model->count <= MODEL_BLOCKS);
    mark_reserved(model, 0, (size_t)stats.reserved_bytes);
}

void model_step(Model *model) {
    int slot = (int)choose(model, MODEL_SLOTS);
    size_t action = model->textbook ? 63 : choose(model, 64);
    if (model->usual_size != 0 && action < 20) /* most of those calls merge all that is parked */
        action += 20;
    if (action == 0)
        check_stats(model);
    else if (action == 1)
        act_on_all(model);
    else if (action < 5)
        change_range(model);
    else if (action < 8)
        free_wrongly(model);
    else if (action < 16 && model->scribbles && model->region)
        scribble(model);
    else if (model->held[slot].size == 0 && action < 20)
        allocate_at(model, slot);
    else if (model->held[slot].size == 0)
        allocate(model, slot);
    else if (action >= 28 && action < 32 && model->region)
        resize_in_place(model, slot);
    else if (action < 32 && !model->textbook)
        resize(model, slot);
    else
        release(model, slot);
    check_walk(model);
    if (!model->textbook)
        check_usage(model);
}

void model_finish(Model *model) {
    for (int slot = 0; slot < MODEL_SLOTS; slot++)
        if (model->held[slot].size != 0)
            release(model, slot);
    for (size_t i = 0; i < model->count; i++)
        if (model->holder[i] == RESERVED)
            unreserve(model, i, 1);
    uint64_t offset;
    if (is_packed(model))
        CHECK(buddy_alloc_offset(model->buddy, 1, model->count * model->basic, &offset) ==
              BUDDY_OK);
    for (size_t length = MODEL_BLOCKS; length != 0 && !is_packed(model); length /= 2) {
        if (model->count & length)
            CHECK(model->textbook ? textbook_alloc(model->textbook,
                                                   length * model->basic - model->header) != NULL
                                  : buddy_alloc_offset(model->buddy, 1, length * model->basic,
                                                       &offset) == BUDDY_OK);
    }
}
