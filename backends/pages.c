#include "backends/pages.h"

#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

bool pages_are_plenty(size_t size) {
#ifdef _SC_PHYS_PAGES
    const long pages = sysconf(_SC_PHYS_PAGES);
#else
    const long pages = -1; /* unknown */
#endif
    return pages < 0 || size / (size_t)sysconf(_SC_PAGESIZE) <= (size_t)pages / 2;
}

#ifdef MADV_HUGEPAGE
bool pages_can_be_huge(size_t size) {
    return size >= (size_t)2 << 20;
}

void pages_prefer_huge(void *start, size_t size) {
    const size_t before = (uintptr_t)start % (size_t)sysconf(_SC_PAGESIZE);
    madvise((char *)start - before, before + size, MADV_HUGEPAGE); /* a refusal does no harm */
}
#else
bool pages_can_be_huge(size_t size) {
    (void)size;
    return false;
}

void pages_prefer_huge(void *start, size_t size) {
    (void)start, (void)size;
}
#endif
