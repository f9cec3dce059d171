#include "malloc/regions.h"

#include "malloc/bits.h"

#include <string.h>

/* The buddy allocator keeps links in its free blocks, but a free unit may have no pages. So it is
 * given a model of the region, in which 16 bytes stand for each unit.
 *
 *     mapping   [ the units | model | Region | idle bits | stale bits | buddy's metadata ]
 */
enum { MODEL_SHIFT = 4 };

static size_t in_model(const Region *region, size_t size) {
    return size >> region->shift << MODEL_SHIFT;
}

static size_t unit_of(const Region *region, const void *address) {
    return (size_t)((const char *)address - region->start) >> region->shift;
}

static char *model_of(const Region *region, const void *block) {
    return region->start + region->size + (unit_of(region, block) << MODEL_SHIFT);
}

static size_t whole_units(const Region *region, size_t size) {
    return round_up(size, (size_t)1 << region->shift);
}

Region *region_map(Purpose purpose, size_t size, size_t alignment, PageKind pages) {
    const unsigned shift =
        purpose != FOR_LARGE_BLOCKS ? CHUNK_BITS : (unsigned)__builtin_ctzl(os_page_size());
    const size_t model_size = size >> shift << MODEL_SHIFT;
    const size_t words = bits_words(size >> shift);
    BuddyOptions options = {.fit = BUDDY_FIT_PACKED, .merge = BUDDY_MERGE_EAGER};
    options.metadata_size = buddy_metadata_size(1 << MODEL_SHIFT, model_size, &options);
    const size_t front = size + round_up(model_size, CACHE_LINE);
    const size_t mapped_size = round_up(
        front + sizeof(Region) + 2 * words * sizeof(uint64_t) + options.metadata_size, CHUNK_SIZE);
    char *const start = os_map(mapped_size, alignment);
    if (!start)
        return NULL;
    if (!directory_prepare(start, size)) {
        os_unmap(start, mapped_size);
        return NULL;
    }
    if (pages == HUGE_PAGES)
        os_prefer(start, size, pages);
    Region *const region = (Region *)(start + front);
    uint64_t *const bits = (uint64_t *)(region + 1);
    *region = (Region){.refused_size = SIZE_MAX,
                       .purpose = purpose,
                       .pages = pages,
                       .shift = shift,
                       .start = start,
                       .size = size,
                       .kept_size = size,
                       .alignment = alignment,
                       .mapped_size = mapped_size,
                       .idle = bits,
                       .stale = bits + words};
    options.memory = start + size;
    options.metadata = bits + 2 * words;
    buddy_init(&region->buddy, 1 << MODEL_SHIFT, model_size, &options);
    directory_set(start, size, region_listing(region));
    return region;
}

void region_unmap(Region *region) {
    const size_t gone = region->kept_size < region->size ? region->size : 0;
    directory_set(region->start, region->kept_size, 0);
    if (gone != 0)
        os_unmap(region->start, region->kept_size);
    os_unmap(region->start + gone, region->mapped_size - gone);
}

size_t region_shorten(Region *region, size_t least) {
    BuddyBlock last;
    buddy_block_at(&region->buddy, in_model(region, region->kept_size) - 1, &last);
    const size_t end = round_up((size_t)(last.offset >> MODEL_SHIFT) << region->shift, CHUNK_SIZE);
    const size_t size = region->kept_size - end;
    if (last.state != BUDDY_BLOCK_FREE || region->idle_bytes != 0 || end == 0 || size <= least ||
        buddy_alloc_at(&region->buddy, in_model(region, end), in_model(region, size)) != BUDDY_OK)
        return 0;
    directory_set(region->start + end, size, 0);
    os_unmap(region->start + end, size);
    region->kept_size = end;
    return size;
}

/* Takes units out of the idle ones. Returns the unit after the last that was idle, or `from`. */
static size_t end_idleness(Region *region, size_t from, size_t to) {
    size_t end = from;
    for (size_t word = from / 64; word < bits_words(to); word++) {
        const uint64_t found = region->idle[word] & bits_mask(word, from, to);
        if (found == 0)
            continue;
        region->idle[word] &= ~found;
        region->stale[word] &= ~found;
        region->idle_bytes -= (size_t)__builtin_popcountll(found) << region->shift;
        end = 64 * word + 64 - (size_t)__builtin_clzll(found);
    }
    return end;
}

/* Returns how many of the first bytes may be other than zeros. */
static size_t note_used(Region *region, const char *start, size_t size) {
    const size_t from = unit_of(region, start);
    region->used_bytes += size;
    return (end_idleness(region, from, unit_of(region, start + size)) - from) << region->shift;
}

static void note_idle(Region *region, const char *start, size_t size) {
    bits_set(region->idle, unit_of(region, start), unit_of(region, start + size));
    region->used_bytes -= size;
    region->idle_bytes += size;
    region->refused_size = SIZE_MAX;
}

Grant region_take(Region *region, size_t size, size_t alignment) {
    size = whole_units(region, size);
    const size_t step = in_model(region, alignment);
    const bool is_plain = step <= 1 << MODEL_SHIFT;
    char *model = NULL;
    if (is_plain)
        model = buddy_alloc(&region->buddy, in_model(region, size));
    else if (alignment <= region->alignment)
        model = buddy_aligned_alloc(&region->buddy, step, in_model(region, size));
    if (!model) {
        if (is_plain)
            region->refused_size = size - ((size_t)1 << region->shift) + 1;
        return (Grant){0};
    }
    const size_t unit = (size_t)(model - model_of(region, region->start)) >> MODEL_SHIFT;
    char *const block = region->start + (unit << region->shift);
    return (Grant){block, size, note_used(region, block, size)};
}

size_t region_size_of(const Region *region, const void *block) {
    const size_t size = buddy_usable_size(&region->buddy, model_of(region, block));
    const bool starts_unit = whole_units(region, (uintptr_t)block) == (uintptr_t)block;
    return starts_unit ? size >> MODEL_SHIFT << region->shift : 0;
}

void region_give(Region *region, void *block, size_t size) {
    buddy_free(&region->buddy, model_of(region, block));
    note_idle(region, block, size);
}

bool region_resize(Region *region, void *block, size_t old_size, size_t size) {
    size = whole_units(region, size);
    char *const end = (char *)block + old_size;
    BuddyBlock next;
    if (size > old_size &&
        (buddy_block_at(&region->buddy, unit_of(region, end) << MODEL_SHIFT, &next) != BUDDY_OK ||
         next.state != BUDDY_BLOCK_FREE || next.size < in_model(region, size - old_size)))
        return false;
    buddy_realloc(&region->buddy, model_of(region, block), in_model(region, size));
    if (size > old_size)
        note_used(region, end, size - old_size);
    if (size < old_size)
        note_idle(region, (char *)block + size, old_size - size);
    return true;
}

/* The kernel would in time fill the holes in a huge page again, unless it is told not to. A region
 * of large blocks is left alone, since the program may have given its own advice for one of them.
 */
bool region_punch(Region *region, void *start, size_t size) {
    if (region->purpose != FOR_LARGE_BLOCKS && region->pages != SMALL_PAGES &&
        region->kept_size >= HUGE_PAGE_SIZE && ((uintptr_t)start | size) % HUGE_PAGE_SIZE != 0) {
        region->pages = SMALL_PAGES;
        os_prefer(region->start, region->kept_size, SMALL_PAGES);
    }
    return os_purge(start, size);
}

/* One locked page fails a whole call. So the steps shrink to find it, and then grow again, which
 * also gets past a long locked stretch in a few calls. */
static void purge_row(Region *region, size_t from, size_t to) {
    for (size_t step = to - from, leap = 1; from < to;) {
        step = smaller(step, to - from);
        if (region_punch(region, region->start + (from << region->shift), step << region->shift)) {
            end_idleness(region, from, from + step);
            from += step;
            step *= 2;
            leap = 1;
        } else if (step > 1) {
            step /= 2;
        } else {
            from += leap;
            leap *= 2;
        }
    }
}

void region_purge(Region *region, Reach reach) {
    if (region->idle_bytes == 0)
        return;
    const size_t units = region->size >> region->shift;
    const uint64_t *const chosen = reach == STALE_UNITS ? region->stale : region->idle;
    const size_t step =
        reach == IDLE_PAGES && region->pages == HUGE_PAGES ? HUGE_PAGE_SIZE >> region->shift : 1;
    for (size_t from = 0, to = 0; bits_next_row(chosen, units, &from, &to);)
        purge_row(region, round_up(from, step), to - to % step);
    memcpy(region->stale, region->idle, bits_words(units) * sizeof *region->idle);
}
