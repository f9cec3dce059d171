/* Many allocators in one file, correct and lazy. The environment picks one, so that a test builds
 * it only once: HEADER=24 UPPER=1 memtest --allocator ./mine.so --check
 *
 * With nothing set, it is a plain buddy system without a header. Its records lie outside the
 * region: a sorted list of the pieces that the region is cut into. */
#include "memtest_heap.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    size_t offset, size;
    bool is_free;
} Piece;

typedef struct {
    char *region;
    size_t size, basic, quota, used, live;
    size_t top; /* of a lazy allocator that only moves a pointer */
    size_t count;
    Piece pieces[1 << 14];
} Heap;

/* Choices that a correct buddy system may make. */
static size_t header;    /* HEADER: its bytes */
static size_t upper;     /* UPPER: 1 splits off the upper half, and 2 takes turns */
static size_t deferred;  /* DEFERRED: it merges only when a request finds no room */
static size_t most;      /* MOST: no block is larger than this */
static size_t waste;     /* WASTE: each block is this many times as large as it need be */
static const char *lazy; /* LAZY: what it leaves undone; see is_lazy's callers */

static const char *word(const char *name) {
    const char *const text = getenv(name);
    return text ? text : "";
}

static size_t number(const char *name, size_t otherwise) {
    return *word(name) ? strtoul(word(name), NULL, 10) : otherwise;
}

static bool is_lazy(const char *way) {
    return strcmp(lazy, way) == 0;
}

static size_t power_from(size_t power, size_t size) {
    while (power < size)
        power *= 2;
    return power;
}

static size_t region_for(size_t memory) {
    const char *const rounding = word("ROUND");
    if (strcmp(rounding, "up") == 0)
        return power_from(1, memory);
    if (strcmp(rounding, "down") == 0)
        return power_from(1, memory + 1) / 2;
    if (strcmp(rounding, "below") == 0) /* as if its records took some, before it rounded down */
        return power_from(1, memory) / 2;
    if (strcmp(rounding, "above") == 0 || strcmp(rounding, "quota") == 0)
        return power_from(1, memory + 1);
    return strcmp(rounding, "less") == 0 ? memory - memory / 50 : memory;
}

static void start_afresh(Heap *heap) {
    size_t offset = heap->top = heap->count = 0;
    for (size_t size = power_from(1, heap->size); size >= heap->basic; size /= 2)
        for (; size <= most && offset + size <= heap->size; offset += size)
            heap->pieces[heap->count++] = (Piece){offset, size, true};
}

void *heap_create(size_t basic_block_size, size_t memory_size) {
    header = number("HEADER", 0);
    upper = number("UPPER", 0);
    deferred = number("DEFERRED", 0);
    most = number("MOST", (size_t)1 << 30);
    waste = number("WASTE", 1);
    lazy = word("LAZY");
    Heap *const heap = calloc(1, sizeof *heap);
    if (!heap)
        return NULL;
    heap->basic = power_from(8, basic_block_size);
    heap->size = region_for(memory_size);
    heap->quota = strcmp(word("ROUND"), "quota") == 0 ? memory_size : heap->size;
    heap->region = malloc(heap->size);
    start_afresh(heap);
    return heap;
}

void heap_destroy(void *heap) {
    free(((Heap *)heap)->region);
    free(heap);
}

/* ---- The buddy system ---- */

static void merge_all(Heap *heap) {
    size_t kept = 0;
    for (size_t i = 0; i < heap->count; i++) {
        heap->pieces[kept++] = heap->pieces[i];
        for (; kept > 1; kept--) {
            Piece *const low = &heap->pieces[kept - 2];
            if (!low[0].is_free || !low[1].is_free || low[0].size != low[1].size ||
                low->offset & low->size || low->size == most ||
                (is_lazy("merges-pairs") && low->size > heap->size / 64))
                break;
            low->size *= 2;
        }
    }
    heap->count = kept;
}

static Piece *best_fit(Heap *heap, size_t size) {
    Piece *best = NULL;
    for (Piece *piece = heap->pieces; piece < heap->pieces + heap->count; piece++)
        if (piece->is_free && piece->size >= size && (!best || piece->size < best->size))
            best = piece;
    return best;
}

static Piece *split(Heap *heap, Piece *piece, size_t size) {
    const size_t least = is_lazy("never-splits")   ? heap->size
                         : is_lazy("splits-once")  ? heap->size / 2
                         : is_lazy("splits-twice") ? heap->size / 4
                                                   : size;
    while (piece->size > size && piece->size / 2 >= least) {
        piece->size /= 2;
        memmove(piece + 1, piece, (size_t)(heap->pieces + heap->count++ - piece) * sizeof *piece);
        piece[1].offset += piece->size;
        piece += upper == 2 ? heap->count % 2 : upper;
    }
    return piece;
}

static char *take_piece(Heap *heap, size_t size) {
    if (deferred && !best_fit(heap, size))
        merge_all(heap);
    Piece *piece = best_fit(heap, size);
    if (!piece || heap->used + size > heap->quota)
        return NULL;
    piece = split(heap, piece, size);
    piece->is_free = false;
    heap->used += piece->size;
    return heap->region + piece->offset;
}

static void give_piece(Heap *heap, const char *start) {
    Piece *piece = heap->pieces;
    while (heap->region + piece->offset != start)
        piece++;
    piece->is_free = true;
    heap->used -= piece->size;
    if (!deferred && !is_lazy("merges-when-empty"))
        merge_all(heap);
}

/* ---- Lazy ways around it ---- */

static bool only_moves_a_pointer(void) {
    return is_lazy("bump") || is_lazy("stack");
}

static char *take_from_top(Heap *heap, size_t size) {
    if (size > heap->size - heap->top)
        return NULL;
    heap->pieces[0] = (Piece){heap->top, size, false}; /* the newest */
    heap->top += size;
    return heap->region + heap->top - size;
}

/* The size lies before the block. A large block is counted apart from the region's. */
static char *take_from_malloc(Heap *heap, size_t size) {
    size_t *const block = size <= heap->size - heap->top ? malloc(size + 16) : NULL;
    if (!block)
        return NULL;
    heap->top += block[0] = size;
    return (char *)block + 16;
}

static void give_to_malloc(Heap *heap, char *start) {
    size_t *const block = (size_t *)(void *)(start - 16);
    heap->top -= block[0];
    free(block);
}

void *heap_alloc(void *context, size_t size) {
    Heap *const heap = context;
    if (size > heap->size || (is_lazy("small-only") && size > 1024))
        return NULL;
    const size_t rounded = power_from(heap->basic, size + header) * waste;
    char *const start = only_moves_a_pointer()    ? take_from_top(heap, (size + header + 7) / 8 * 8)
                        : is_lazy("malloc-exact") ? take_from_malloc(heap, size + header)
                        : is_lazy("malloc") || (is_lazy("malloc-large") && size > heap->size / 4)
                            ? take_from_malloc(heap, rounded)
                            : take_piece(heap, rounded);
    heap->live += start != NULL;
    return start ? start + header : NULL;
}

void heap_free(void *context, void *block) {
    Heap *const heap = context;
    char *const start = (char *)block - header;
    if (start < heap->region || start >= heap->region + heap->size)
        give_to_malloc(heap, start);
    else if (!only_moves_a_pointer())
        give_piece(heap, start);
    else if (is_lazy("stack") && start == heap->region + heap->pieces[0].offset)
        heap->top = heap->pieces[0].offset;
    if (--heap->live == 0 && *lazy != '\0')
        start_afresh(heap);
}
