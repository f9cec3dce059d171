/* The rest of glibc's interface: statistics, trimming and tuning. */
#include "malloc/huge.h"
#include "malloc/threads.h"
#include "malloc/upkeep.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>

/* What glibc's malloc.h declares. Other libcs lack it, and glibc before 2.33 lacks part of it. */
struct mallinfo2 {
    size_t arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks, fordblks, keepcost;
};
struct mallinfo {
    int arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks, fordblks, keepcost;
};
enum { M_TRIM_THRESHOLD = -1 };
struct mallinfo2 mallinfo2(void);
struct mallinfo mallinfo(void);
void malloc_stats(void);
int malloc_info(int options, FILE *out);
int malloc_trim(size_t pad);
int mallopt(int parameter, int value);

EXPORTED struct mallinfo2 mallinfo2(void) {
    const HugeTotal huge = huge_total();
    struct mallinfo2 info = {.hblks = huge.blocks, .hblkhd = huge.bytes};
    for (Arena *arena = NULL; (arena = threads_next_arena(arena, lock_take));) {
        for (Purpose purpose = 0; purpose < PURPOSES; purpose++)
            info.arena += arena->region_bytes[purpose];
        info.uordblks += arena->block_bytes;
        info.keepcost += arena->idle_bytes;
    }
    size_t cached = 0;
    for (const ThreadHeap *heap = threads_first_heap(); heap; heap = heap->next)
        cached += cache_bytes(&heap->cache);
    info.uordblks -= smaller(cached, info.uordblks);
    info.fordblks = info.arena - info.uordblks;
    return info;
}

static int capped(size_t value) {
    return (int)smaller(value, INT_MAX);
}

EXPORTED struct mallinfo mallinfo(void) {
    const struct mallinfo2 info = mallinfo2();
    return (struct mallinfo){.arena = capped(info.arena),
                             .hblks = capped(info.hblks),
                             .hblkhd = capped(info.hblkhd),
                             .uordblks = capped(info.uordblks),
                             .fordblks = capped(info.fordblks),
                             .keepcost = capped(info.keepcost)};
}

/* These two print in glibc's words, for the sake of programs that read them. */

EXPORTED void malloc_stats(void) {
    const struct mallinfo2 info = mallinfo2();
    fprintf(stderr, "Total (incl. mmap):\nsystem bytes     = %10zu\nin use bytes     = %10zu\n",
            info.arena + info.hblkhd, info.uordblks + info.hblkhd);
}

EXPORTED int malloc_info(int options, FILE *out) {
    if (options != 0) {
        errno = EINVAL;
        return -1;
    }
    const struct mallinfo2 info = mallinfo2();
    const int printed = fprintf(out,
                                "<malloc version=\"1\">\n<total type=\"rest\" size=\"%zu\"/>\n"
                                "<total type=\"mmap\" count=\"%zu\" size=\"%zu\"/>\n"
                                "<system type=\"current\" size=\"%zu\"/>\n</malloc>\n",
                                info.fordblks, info.hblks, info.hblkhd, info.arena);
    return printed < 0 ? -1 : 0;
}

/* `pad` is about the top of glibc's heap, which has no counterpart here. */
EXPORTED int malloc_trim(size_t pad) {
    (void)pad;
    return upkeep_trim();
}

/* The other parameters tune parts of glibc that do not exist here. They succeed, as they do there.
 */
EXPORTED int mallopt(int parameter, int value) {
    if (parameter == M_TRIM_THRESHOLD)
        arena_kept_bytes = value < 0 ? SIZE_MAX : (size_t)value;
    return 1;
}
