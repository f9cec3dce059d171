#include "malloc/slabs.h"

#include "malloc/bits.h"
#include "malloc/records.h"

#include <string.h>

/* Whole chunks that hold a few blocks, and leave little over. */
static size_t slab_size(size_t block_size) {
    size_t size = round_up(LEAST_SLAB_BLOCKS * block_size, CHUNK_SIZE);
    while (size % block_size > size / SLAB_WASTE_SHARE)
        size += CHUNK_SIZE;
    return size;
}

static Slab *add_slab(Arena *arena, size_t size_class) {
    const size_t block_size = size_of_class(size_class);
    const size_t size = slab_size(block_size);
    const size_t count = size / block_size;
    const size_t front = round_up(offsetof(Slab, states) + count + 1, sizeof(uint64_t));
    const size_t record_size = front + bits_words(count) * sizeof(uint64_t);
    Slab *const slab = records_alloc(arena, record_size);
    if (!slab)
        return NULL;
    const Grant grant =
        arena_take(arena, block_size <= DENSE_LIMIT ? FOR_DENSE_SLABS : FOR_OTHER_SLABS, size, 1);
    if (!grant.block) {
        records_free(arena, slab);
        return NULL;
    }
    memset(slab, 0, record_size);
    *slab = (Slab){.region = region_of(grant.block),
                   .arena = arena,
                   .start = grant.block,
                   .inverse = (uint32_t)(UINT32_MAX / block_size + 1),
                   .block_size = (uint32_t)block_size,
                   .size_class = (uint32_t)size_class,
                   .count = (uint16_t)count,
                   .available_count = (uint16_t)count,
                   .available = (uint64_t *)((char *)slab + front),
                   .age = grant.dirty_bytes == 0 ? SLAB_TRIMMED : SLAB_IN_USE};
    memset((void *)slab->states, grant.dirty_bytes == 0 ? STATE_ZEROS : STATE_FREED, count + 1);
    bits_set(slab->available, 0, count);
    ring_append(&arena->slabs[size_class], &slab->link);
    directory_set(slab->start, size, slab_listing(slab));
    return slab;
}

static void set_available(Slab *slab, size_t count) {
    atomic_store_explicit(&slab->available_count, (uint16_t)count, memory_order_relaxed);
}

static void remove_slab(Arena *arena, Slab *slab) {
    const size_t size = slab_size(slab->block_size);
    ring_remove(&arena->slabs[slab->size_class], &slab->link);
    directory_set(slab->start, size, region_listing(slab->region));
    arena_give(slab->region, slab->start, size);
    records_free(arena, slab);
}

/* The lowest addresses come last, so that a stack of spares hands them out first. */
size_t slabs_take(Arena *arena, size_t size_class, Spare *spares, size_t most) {
    Slab *const slab =
        arena->slabs[size_class] ? (Slab *)arena->slabs[size_class] : add_slab(arena, size_class);
    if (!slab)
        return 0;
    const size_t count = smaller(most, slab_available(slab));
    char *const start = slab->start;
    const size_t block_size = slab->block_size;
    for (size_t left = count, word = 0; left != 0; word++) {
        uint64_t bits = slab->available[word];
        for (; bits != 0 && left != 0; bits &= bits - 1) {
            const size_t index = 64 * word + (size_t)__builtin_ctzll(bits);
            spares[--left] = (Spare){start + index * block_size, &slab->states[index]};
        }
        slab->available[word] = bits;
    }
    set_available(slab, slab_available(slab) - count);
    arena->block_bytes += count * block_size;
    if (slab_available(slab) == 0)
        ring_remove(&arena->slabs[size_class], &slab->link);
    return count;
}

/* Returns the first spare, and those that follow it in the same slab. Says how many that was. */
static size_t return_to(Arena *arena, Slab *slab, const Spare *spares, size_t count) {
    size_t done = 0;
    for (size_t index; done < count && (index = (uintptr_t)spares[done].state -
                                                (uintptr_t)slab->states) < slab->count;
         done++)
        slab->available[index / 64] |= (uint64_t)1 << index % 64;
    if (slab_available(slab) == 0) /* at the back, so that it gathers more before its turn */
        ring_append(&arena->slabs[slab->size_class], &slab->link);
    set_available(slab, slab_available(slab) + done);
    slab->age = SLAB_IN_USE;
    arena->block_bytes -= done * slab->block_size;
    if (slab_available(slab) == slab->count)
        remove_slab(arena, slab);
    return done;
}

size_t slabs_put(Arena *locked, const Spare *spares, size_t count) {
    size_t done = 0;
    while (done < count) {
        Slab *const slab = slab_of(spares[done].block);
        Arena *const arena = slab->arena;
        if (arena != locked && !lock_try(&arena->lock))
            break;
        done += return_to(arena, slab, spares + done, count - done);
        if (arena != locked)
            lock_release(&arena->lock);
    }
    return done;
}

/* An arena that was lost in a fork takes nothing back. */
void slabs_return(const Spare *spares, size_t count) {
    for (size_t done = 0; done < count;) {
        Arena *const arena = slab_of(spares[done].block)->arena;
        const bool is_locked = lock_take(&arena->lock);
        done += is_locked ? slabs_put(arena, spares + done, count - done) : 1;
        if (is_locked)
            lock_release(&arena->lock);
    }
}

static bool trim_slab(Slab *slab) {
    const size_t page = os_page_size();
    bool released = false;
    for (size_t from = 0, to = 0;
         slab->age != SLAB_TRIMMED && bits_next_row(slab->available, slab->count, &from, &to);) {
        const size_t start = round_up(from * slab->block_size, page);
        const size_t end =
            to == slab->count ? slab_size(slab->block_size) : to * slab->block_size / page * page;
        released |= start < end && region_punch(slab->region, slab->start + start, end - start);
    }
    slab->age = SLAB_TRIMMED;
    return released;
}

/* A hole would cost a region its huge pages, and a slab that is mostly live has few to give. */
static bool is_worth_trimming(Slab *slab, Reach reach) {
    if (slab->age == SLAB_IN_USE && reach == STALE_UNITS) {
        slab->age = SLAB_STALE;
        return false;
    }
    return reach == IDLE_UNITS ||
           (slab->region->pages != HUGE_PAGES && slab_available(slab) >= slab->count / 2U);
}

bool slabs_purge(Arena *arena, Reach reach) {
    bool released = false;
    for (Link *const *ring = arena->slabs; ring < arena->slabs + CLASSES; ring++)
        for (Link *link = *ring; link; link = link->next == *ring ? NULL : link->next)
            released |= is_worth_trimming((Slab *)link, reach) && trim_slab((Slab *)link);
    return released;
}
