#include "malloc/slabs.h"

_Static_assert(sizeof(Slab) <= CACHE_LINE, "a region has one cache line for each slab");

enum { LEAST_BLOCKS = 4, CARVE_BYTES = 4096 };

static Slab no_slab;

__extension__ ThreadHeap empty_heap = {.current = {[0 ... CLASSES - 1] = &no_slab}};

static size_t size_of_class(size_t size_class) {
    if (size_class < FINE_LIMIT / GRAIN)
        return (size_class + 1) * GRAIN;
    const size_t steps = 1 << STEP_BITS;
    const size_t coarse = size_class - FINE_LIMIT / GRAIN;
    return (steps + coarse % steps + 1) << (FINE_BITS - STEP_BITS + coarse / steps);
}

static size_t slab_size(size_t block_size) {
    return round_up(LEAST_BLOCKS * block_size, CHUNK_SIZE);
}

static void set_chunks(const Slab *slab, Slab *value) {
    for (size_t at = 0; at < slab_size(slab->block_size); at += CHUNK_SIZE)
        region_of(slab->start)->slab_at[chunk_of(slab->start + at)] = value;
}

static Slab *new_slab(ThreadHeap *heap, size_t size_class) {
    const size_t block_size = size_of_class(size_class);
    char *const start = regions_alloc(slab_size(block_size), 1, FOR_SLAB);
    if (!start)
        return NULL;
    Slab *const slab = (Slab *)region_of(start)->slab_records[chunk_of(start)];
    *slab = (Slab){.owner = heap,
                   .start = start,
                   .inverse = UINT64_MAX / block_size + 1,
                   .block_size = (uint32_t)block_size,
                   .size_class = (uint8_t)size_class,
                   .is_fresh = true};
    for (size_t at = 0; at < slab_size(block_size); at += CHUNK_SIZE)
        slab->is_fresh &= regions_was_fresh(start + at);
    set_chunks(slab, slab);
    return slab;
}

static void release_slab(const Slab *slab) {
    set_chunks(slab, NULL);
    regions_free(slab->start, "free");
}

/* At the back, so that it gathers more free blocks before its turn. */
static void enqueue(Slab *slab) {
    Slab **const oldest = &slab->owner->waiting[slab->size_class];
    if (!*oldest)
        *oldest = slab->previous = slab;
    slab->next = *oldest;
    slab->previous = (*oldest)->previous;
    slab->previous->next = slab->next->previous = slab;
    slab->state = SLAB_WAITING;
}

static void dequeue(const Slab *slab) {
    Slab **const oldest = &slab->owner->waiting[slab->size_class];
    slab->previous->next = slab->next;
    slab->next->previous = slab->previous;
    if (*oldest == slab)
        *oldest = slab->next == slab ? NULL : slab->next;
}

void slab_refile(Slab *slab) {
    if (slab->state == SLAB_FULL) /* with LEAST_BLOCKS, it is not empty yet */
        enqueue(slab);
    else {
        dequeue(slab);
        release_slab(slab);
    }
}

/* Cuts the next page or so into blocks, and returns the first, untouched. NULL if none is left. */
static void *carve(Slab *slab) {
    const size_t size = slab->block_size;
    const size_t first = atomic_load_explicit(&slab->carved, memory_order_relaxed);
    const size_t room = slab_size(size) - first;
    if (slab == &no_slab || room < size)
        return NULL;
    const size_t count = size > CARVE_BYTES ? 1 : (room < CARVE_BYTES ? room : CARVE_BYTES) / size;
    for (size_t i = count - 1; i > 0; i--) {
        FreeBlock *const block = (FreeBlock *)(slab->start + first + i * size);
        *block = (FreeBlock){slab->free, free_mark(block)};
        slab->free = block;
    }
    atomic_store_explicit(&slab->carved, (uint32_t)(first + count * size), memory_order_relaxed);
    slab->used++;
    if (!slab->is_fresh) /* an earlier slab may have left its mark here */
        ((FreeBlock *)(slab->start + first))->mark = 0;
    return slab->start + first;
}

/* Puts a slab with room in the place of the current one, which has none. */
static bool replace_current(ThreadHeap *heap, size_t size_class) {
    Slab *const full = heap->current[size_class];
    Slab *slab = heap->waiting[size_class];
    if (slab)
        dequeue(slab);
    else if (!(slab = new_slab(heap, size_class)))
        return false;
    if (full != &no_slab) {
        full->state = SLAB_FULL;
        full->used--;
        /* A class that has filled one slab is likely to fill the next. */
        if (slab->used == 0 && slab->is_fresh && slab->block_size <= CARVE_BYTES)
            os_prefault(slab->start, CHUNK_SIZE);
    }
    slab->state = SLAB_CURRENT;
    slab->used++;
    heap->current[size_class] = slab;
    return true;
}

void *thread_heap_alloc(ThreadHeap *heap, size_t size_class, bool *is_zero) {
    if (!heap->current[size_class]->free)
        thread_heap_collect(heap);
    do {
        Slab *const slab = heap->current[size_class];
        *is_zero = !slab->free && slab->is_fresh;
        void *const block = slab->free ? slab_pop(slab) : carve(slab);
        if (block)
            return block;
    } while (replace_current(heap, size_class));
    return NULL;
}

void thread_heap_collect(ThreadHeap *heap) {
    if (!atomic_load(&heap->returned))
        return;
    for (FreeBlock *block = atomic_exchange(&heap->returned, NULL); block;) {
        FreeBlock *const next = block->next;
        slab_push(slab_of(block), block);
        block = next;
    }
}

void thread_heap_trim(ThreadHeap *heap) {
    thread_heap_collect(heap);
    for (size_t size_class = 0; size_class < CLASSES; size_class++) {
        if (heap->current[size_class]->used == 1) {
            release_slab(heap->current[size_class]);
            heap->current[size_class] = &no_slab;
        }
    }
}
