#include "malloc/records.h"

/* One chunk. */
typedef struct {
    Link link;
    size_t live_records;
    BuddyAllocator buddy;
    unsigned char image[];
} Pool;

static bool add_pool(Arena *arena) {
    Pool *const pool = (Pool *)arena_take(arena, FOR_OTHER_SLABS, CHUNK_SIZE, 1).block;
    if (!pool)
        return false;
    const BuddyOptions options = {
        .fit = BUDDY_FIT_PACKED, .merge = BUDDY_MERGE_EAGER, .memory = pool->image};
    buddy_init(&pool->buddy, CACHE_LINE, CHUNK_SIZE - sizeof *pool, &options);
    pool->live_records = 0;
    ring_append(&arena->pools, &pool->link);
    return true;
}

void *records_alloc(Arena *arena, size_t size) {
    while (arena->pools || add_pool(arena)) {
        Pool *const pool = (Pool *)arena->pools;
        void *const record = buddy_alloc(&pool->buddy, size);
        if (record) {
            pool->live_records++;
            return record;
        }
        ring_remove(&arena->pools, &pool->link);
    }
    return NULL;
}

void records_free(Arena *arena, void *record) {
    Pool *const pool = (Pool *)((char *)record - (uintptr_t)record % CHUNK_SIZE);
    buddy_free(&pool->buddy, record);
    if (!pool->link.next)
        ring_append(&arena->pools, &pool->link);
    if (--pool->live_records == 0) {
        ring_remove(&arena->pools, &pool->link);
        arena_give(region_of(pool), pool, CHUNK_SIZE);
    }
}
