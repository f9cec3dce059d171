#include "malloc/cache.h"

#include <string.h>

__extension__ Cache closed_cache = {{[0 ... CLASSES - 1] = {.bottom = UINT32_MAX}}};

static uint32_t bytes_of(size_t spares) {
    return (uint32_t)(spares * sizeof(Spare));
}

static size_t bin_capacity(size_t size_class) {
    enum { BIN_BYTES = 32 << 10, LEAST_CACHED = 2 };
    return smaller(larger(BIN_BYTES / size_of_class(size_class), LEAST_CACHED), MOST_CACHED);
}

/* A gap follows each stack, so that they do not all compete for the same lines of the processor's
 * cache. */
static uint32_t bin_spacing(size_t size_class) {
    return bytes_of(bin_capacity(size_class) + 4);
}

size_t cache_size(void) {
    size_t size = sizeof(Cache);
    for (size_t size_class = 0; size_class < CLASSES; size_class++)
        size += bin_spacing(size_class);
    return size;
}

void cache_init(Cache *cache) {
    uint32_t first = sizeof *cache;
    for (size_t size_class = 0; size_class < CLASSES; first += bin_spacing(size_class++))
        cache->bins[size_class] =
            (Bin){first, first, first, first + bytes_of(bin_capacity(size_class))};
}

/* In the middle of a pop that will fail, the top is below the bottom. */
static size_t count_between(uint32_t bottom, uint32_t top) {
    return top > bottom ? (top - bottom) / sizeof(Spare) : 0;
}

static size_t half_of(const Bin *bin) {
    return count_between(bin->first, bin->limit) / 2;
}

/* Says that the stack is now the bin's first `count` places. */
static void restack(Bin *bin, size_t count) {
    atomic_store_explicit(&bin->bottom, bin->first, memory_order_relaxed);
    atomic_store_explicit(&bin->top, bin->first + bytes_of(count), memory_order_relaxed);
}

Spare cache_take(Cache *cache, Arena *arena, size_t size_class) {
    Bin *const bin = &cache->bins[size_class];
    if (bin->top == bin->bottom)
        restack(bin, slabs_take(arena, size_class, cache_at(cache, bin->first), half_of(bin)));
    Spare spare = {0};
    cache_pop(cache, size_class, &spare);
    return spare;
}

size_t cache_put(Cache *cache, size_t size_class, Spare spare, Spare *evicted) {
    Bin *const bin = &cache->bins[size_class];
    if (cache_push(cache, size_class, spare))
        return 0;
    const Spare *const oldest = cache_at(cache, bin->bottom);
    const size_t held = count_between(bin->bottom, bin->top);
    const size_t count = smaller(held, half_of(bin));
    memcpy(evicted, oldest, bytes_of(count));
    memmove(cache_at(cache, bin->first), oldest + count, bytes_of(held - count));
    restack(bin, held - count);
    cache_push(cache, size_class, spare);
    return count;
}

size_t cache_evict(Cache *cache, size_t size_class, Owner owner, Spare *evicted) {
    Bin *const bin = &cache->bins[size_class];
    const uint32_t bottom = bin->bottom;
    if (count_between(bottom, bin->top) == 0)
        return 0;
    bin->bottom = UINT32_MAX;
    const size_t count =
        owner == OWNER_AWAY || os_fence_all_threads() ? count_between(bottom, bin->top) : 0;
    memcpy(evicted, cache_at(cache, bottom), bytes_of(count));
    bin->bottom = bottom + bytes_of(count);
    return count;
}

size_t cache_bytes(const Cache *cache) {
    size_t bytes = 0;
    for (size_t size_class = 0; size_class < CLASSES; size_class++)
        bytes += count_between(cache->bins[size_class].bottom, cache->bins[size_class].top) *
                 size_of_class(size_class);
    return bytes;
}
