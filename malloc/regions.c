#include "malloc/regions.h"

#include <string.h>

/* A chunk's age. A live chunk keeps the one that it was handed out with. */
enum { FRESH, STALE, RECENT };

/* Freed chunks keep their pages for a while, since faulting them in again is slow. They go back
 * after one or two periods, or at once if more lie idle than IDLE_ALLOWANCE plus half of what is
 * in use. There is no background thread: both are checked when chunks come and go. */
enum { PERIOD_MILLISECONDS = 1000, IDLE_ALLOWANCE = 32 << 20 };

_Static_assert(sizeof(Region) + 1024 + (size_t)16 * REGION_CHUNKS <= CHUNK_SIZE,
               "room for metadata");

_Atomic unsigned char region_bits[MOST_REGIONS / 8];

static Region *first_region; /* the oldest, and the first to be asked */
static size_t used_bytes, idle_bytes;
static uint64_t period_start;

static void flip_bit(const Region *region) {
    const size_t number = (uintptr_t)region / REGION_SIZE;
    atomic_fetch_xor(&region_bits[number / 8], (unsigned char)(1U << number % 8));
}

/* By offsets, so that the buddy allocator never touches a free page. */
static Region *map_region(void) {
    Region *const region = os_map(REGION_SIZE, REGION_SIZE);
    if (!region)
        return NULL;
    const BuddyOptions options = {.fit = BUDDY_FIT_EXACT,
                                  .access = BUDDY_ACCESS_OFFSETS,
                                  .metadata = region->metadata,
                                  .metadata_size = CHUNK_SIZE - sizeof *region};
    buddy_init(&region->buddy, CHUNK_SIZE, REGION_SIZE, &options);
    buddy_reserve(&region->buddy, 0, CHUNK_SIZE);
    region->refused_size = SIZE_MAX;
    flip_bit(region);
    return region;
}

/* Purges a free block's chunks that are no younger than `youngest`. The others become stale. */
static void purge_block(Region *region, BuddyBlock block, unsigned char youngest) {
    const size_t end = (size_t)(block.offset + block.size) / CHUNK_SIZE;
    for (size_t chunk = (size_t)block.offset / CHUNK_SIZE; chunk < end; chunk++) {
        const size_t first = chunk;
        while (chunk < end && region->age[chunk] != FRESH && region->age[chunk] <= youngest)
            chunk++;
        if (chunk > first &&
            os_purge((char *)region + first * CHUNK_SIZE, (chunk - first) * CHUNK_SIZE)) {
            memset(&region->age[first], FRESH, chunk - first);
            idle_bytes -= (chunk - first) * CHUNK_SIZE;
        }
        if (chunk < end && region->age[chunk] == RECENT)
            region->age[chunk] = STALE;
    }
}

static bool is_unused(const Region *region) {
    for (size_t chunk = 0; chunk < REGION_CHUNKS; chunk++)
        if (region->age[chunk] != FRESH)
            return false;
    return region->live_blocks == 0;
}

static void purge(unsigned char youngest) {
    for (Region **link = &first_region; *link;) {
        Region *const region = *link;
        BuddyBlock block;
        for (uint64_t at = 0; buddy_block_at(&region->buddy, at, &block) == BUDDY_OK;
             at += block.size)
            if (block.state == BUDDY_BLOCK_FREE)
                purge_block(region, block, youngest);
        if (is_unused(region)) {
            *link = region->next;
            flip_bit(region);
            os_unmap(region, REGION_SIZE);
        } else {
            link = &region->next;
        }
    }
}

static void purge_if_due(void) {
    if (idle_bytes != 0 && os_milliseconds() - period_start >= PERIOD_MILLISECONDS) {
        purge(os_milliseconds() - period_start >= (uint64_t)2 * PERIOD_MILLISECONDS ? RECENT
                                                                                    : STALE);
        period_start = os_milliseconds();
    }
}

static void *take_from(Region *region, size_t size, size_t alignment) {
    const size_t needed = size > alignment ? size : alignment;
    uint64_t offset;
    if (needed >= region->refused_size)
        return NULL;
    if (buddy_alloc_offset(&region->buddy, alignment, size, &offset) != BUDDY_OK) {
        region->refused_size = needed;
        return NULL;
    }
    for (uint64_t at = offset; at < offset + size; at += CHUNK_SIZE)
        idle_bytes -= region->age[at / CHUNK_SIZE] != FRESH ? CHUNK_SIZE : 0;
    used_bytes += size;
    region->live_blocks++;
    return (char *)region + offset;
}

/* A large block can leave a tail as long as itself unused. That costs addresses and no memory, so
 * it matters only under `ulimit -v`, where such blocks may map a quarter of what is allowed. */
static bool may_map(size_t regions, Purpose purpose) {
    return purpose == FOR_SLAB || (uint64_t)regions * REGION_SIZE <= os_address_space_limit() / 4;
}

void *regions_alloc(size_t size, size_t alignment, Purpose purpose) {
    void *block = NULL;
    size_t regions = 1;
    os_lock();
    for (Region **link = &first_region; !block; link = &(*link)->next, regions++) {
        if (!*link && may_map(regions, purpose))
            *link = map_region();
        if (!*link)
            break;
        block = take_from(*link, round_up(size, CHUNK_SIZE), alignment);
    }
    purge_if_due();
    os_unlock();
    return block;
}

size_t regions_size(const void *block, const char *call) {
    const size_t offset = (uintptr_t)block % REGION_SIZE;
    BuddyBlock found;
    os_lock();
    buddy_block_at(&region_of(block)->buddy, offset, &found);
    os_unlock();
    if (found.state == BUDDY_BLOCK_FREE)
        os_die(call, "double free or invalid pointer");
    if (found.state != BUDDY_BLOCK_LIVE || found.offset != offset)
        os_die(call, "invalid pointer");
    return (size_t)found.size;
}

void regions_free(void *block, const char *call) {
    os_lock();
    Region *const region = region_of(block);
    const size_t size = regions_size(block, call);
    purge_if_due();
    if (idle_bytes == 0)
        period_start = os_milliseconds();
    buddy_free_offset(&region->buddy, (uintptr_t)block % REGION_SIZE);
    memset(&region->age[chunk_of(block)], RECENT, size / CHUNK_SIZE);
    region->refused_size = SIZE_MAX;
    region->live_blocks--;
    used_bytes -= size;
    idle_bytes += size;
    if (idle_bytes > IDLE_ALLOWANCE + used_bytes / 2)
        purge(RECENT);
    os_unlock();
}

bool regions_was_fresh(const void *chunk) {
    return region_of(chunk)->age[chunk_of(chunk)] == FRESH;
}

bool regions_trim(void) {
    os_lock();
    const size_t before = idle_bytes;
    purge(RECENT);
    const bool released = idle_bytes < before;
    os_unlock();
    return released;
}
