#include "malloc/slabs.h"

#include "malloc/bits.h"
#include "malloc/records.h"

#include <string.h>

enum { DENSE_LIMIT = 8 << 10 };

/* Whole chunks that hold at least four blocks, and leave at most a sixteenth over. */
static size_t slab_size(size_t block_size) {
    size_t size = round_up(4 * block_size, CHUNK_SIZE);
    while (size % block_size > size / 16)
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
                   .is_trimmed = grant.dirty_bytes == 0};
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
    slab->is_trimmed = false;
    arena->block_bytes -= done * slab->block_size;
    if (slab_available(slab) == slab->count)
        remove_slab(arena, slab);
    return done;
}

void slabs_put(Arena *arena, const Spare *spares, size_t count) {
    for (size_t done = 0; done < count;)
        done += return_to(arena, slab_of(spares[done].block), spares + done, count - done);
}

void slabs_return(const Spare *spares, size_t count) {
    Arena *locked = NULL;
    for (size_t done = 0; done < count;) {
        Slab *const slab = slab_of(spares[done].block);
        Arena *const arena = slab->arena;
        if (locked && locked != arena)
            lock_release(&locked->lock);
        locked = locked == arena || lock_take(&arena->lock) ? arena : NULL;
        done += locked ? return_to(arena, slab, spares + done, count - done) : 1;
    }
    if (locked)
        lock_release(&locked->lock);
}

static bool trim_slab(Slab *slab) {
    const size_t page = os_page_size();
    bool released = false;
    for (size_t from = 0, to = 0;
         !slab->is_trimmed && bits_next_row(slab->available, slab->count, &from, &to);) {
        const size_t start = round_up(from * slab->block_size, page);
        const size_t end =
            to == slab->count ? slab_size(slab->block_size) : to * slab->block_size / page * page;
        released |= start < end && region_punch(slab->region, slab->start + start, end - start);
    }
    slab->is_trimmed = true;
    return released;
}

bool slabs_trim(Arena *arena) {
    bool released = false;
    for (size_t size_class = 0; size_class < CLASSES; size_class++) {
        const Link *const first = arena->slabs[size_class];
        for (Link *link = arena->slabs[size_class]; link;
             link = link->next == first ? NULL : link->next)
            released |= trim_slab((Slab *)link);
    }
    return released;
}
