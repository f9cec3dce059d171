#include "malloc/cache.h"

#include <string.h>

__extension__ Cache closed_cache = {.bins = {[0 ... BINS - 1] = {.bottom = UINT32_MAX}}};

static uint32_t bytes_of(size_t spares) {
    return (uint32_t)(spares * sizeof(Spare));
}

static size_t bin_capacity(size_t which) {
    return smaller(CACHED_LIMIT / size_of_class(which % CLASSES), MOST_CACHED);
}

/* A gap follows each stack, so that they do not all compete for the same lines of the processor's
 * cache. */
static uint32_t bin_spacing(size_t which) {
    return bytes_of(bin_capacity(which) + 4);
}

size_t cache_size(void) {
    size_t size = sizeof(Cache);
    for (size_t i = 0; i < BINS; i++)
        size += bin_spacing(i);
    return size;
}

void cache_init(Cache *cache, Arena *arena) {
    cache->arena = arena;
    uint32_t first = sizeof *cache;
    for (size_t i = 0; i < BINS; first += bin_spacing(i++))
        cache->bins[i] = (Bin){first, first, first, first};
}

/* In the middle of a pop that will fail, the top is below the bottom. */
static size_t count_between(uint32_t bottom, uint32_t top) {
    return top > bottom ? (top - bottom) / sizeof(Spare) : 0;
}

/* Says that the stack is now the bin's first `count` places. */
static void restack(Bin *bin, size_t count) {
    atomic_store_explicit(&bin->bottom, bin->first, memory_order_relaxed);
    atomic_store_explicit(&bin->top, bin->first + bytes_of(count), memory_order_relaxed);
}

/* A bin starts closed, and its room doubles at each refill or overflow. So a size that a thread
 * seldom uses holds little memory. */
static size_t more_room(const Bin *bin, size_t size_class) {
    const size_t least = 2 + 2 * (FIRST_REFILL / size_of_class(size_class));
    return smaller(2 * count_between(bin->first, bin->limit) + least, bin_capacity(size_class));
}

Spare cache_take(Cache *cache, size_t size_class) {
    Bin *const bin = &cache->bins[size_class];
    if (bin->top == bin->bottom) {
        const size_t room = more_room(bin, size_class);
        bin->limit = bin->first + bytes_of(room);
        restack(bin, slabs_take(cache->arena, size_class, cache_at(cache, bin->first),
                                larger(room / 2, 1)));
    }
    Spare spare = {0};
    cache_pop(cache, size_class, &spare);
    return spare;
}

/* A cached block keeps its whole slab from going back. So a bin that overflows closes again if the
 * block's slab is all but empty. */
static size_t next_room(const Bin *bin, const Slab *slab) {
    const size_t few = bin_capacity(slab->size_class) / 4 + LEAST_SLAB_BLOCKS;
    return slab->count - slab_available(slab) < few ? 0 : more_room(bin, slab->size_class);
}

size_t cache_put(Cache *cache, const Slab *slab, Spare spare, Spare evicted[MOST_CACHED + 1]) {
    const size_t which = cache_bin_for(cache, slab, slab->size_class);
    if (cache_push(cache, which, spare))
        return 0;
    Bin *const bin = &cache->bins[which];
    const size_t room = next_room(bin, slab);
    const Spare *const oldest = cache_at(cache, bin->bottom);
    const size_t held = count_between(bin->bottom, bin->top);
    const size_t kept = which < CLASSES ? smaller(held, room / 2) : 0;
    size_t count = held - kept;
    memcpy(evicted, oldest, bytes_of(count));
    memmove(cache_at(cache, bin->first), oldest + count, bytes_of(kept));
    restack(bin, kept);
    bin->limit = bin->first + bytes_of(room);
    if (!cache_push(cache, which, spare))
        evicted[count++] = spare;
    return count;
}

size_t cache_bytes(const Cache *cache) {
    size_t bytes = 0;
    for (size_t i = 0; i < BINS; i++)
        bytes +=
            count_between(cache->bins[i].bottom, cache->bins[i].top) * size_of_class(i % CLASSES);
    return bytes;
}

void cache_empty(Cache *cache, Owner owner) {
    if (cache_bytes(cache) == 0)
        return;
    uint32_t bottoms[BINS];
    for (size_t i = 0; i < BINS; i++)
        bottoms[i] = atomic_exchange(&cache->bins[i].bottom, UINT32_MAX);
    const bool is_safe = owner == OWNER_AWAY || os_fence_all_threads();
    for (size_t i = 0; i < BINS; i++) {
        const size_t count = is_safe ? count_between(bottoms[i], cache->bins[i].top) : 0;
        const size_t done = slabs_put(cache->arena, cache_at(cache, bottoms[i]), count);
        cache->bins[i].bottom = bottoms[i] + bytes_of(done);
    }
}
