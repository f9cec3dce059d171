/* The time, read without libc's clock_gettime. A program may replace that function with one that
 * allocates or takes a lock, as libfaketime does, and calling it from malloc would then hang. */
#include "malloc/os.h"

#include <link.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#if defined(__aarch64__) || defined(__s390x__)
#define NAME_IN_VDSO "__kernel_clock_gettime"
#else
#define NAME_IN_VDSO "__vdso_clock_gettime"
#endif

/* The kernel writes the seconds, and then the nanoseconds. */
typedef int ReadClock(clockid_t clock, long time[2]);

static int ask_the_kernel(clockid_t clock, long time[2]) {
    return (int)syscall(SYS_clock_gettime, clock, time);
}

/* The vDSO is a small library that the kernel maps into each process. It has a clock that needs no
 * system call. */
static ReadClock *find_clock(void) {
    const uintptr_t vdso = getauxval(AT_SYSINFO_EHDR);
    if (vdso == 0)
        return ask_the_kernel;
    const ElfW(Ehdr) *const header = (const void *)vdso;
    const ElfW(Shdr) *const sections = (const void *)(vdso + header->e_shoff);
    for (const ElfW(Shdr) *table = sections; table < sections + header->e_shnum; table++) {
        if (table->sh_type != SHT_DYNSYM)
            continue;
        const ElfW(Sym) *const symbols = (const void *)(vdso + table->sh_offset);
        const char *const names = (const char *)(vdso + sections[table->sh_link].sh_offset);
        for (size_t i = 0; i < table->sh_size / sizeof *symbols; i++)
            if (strcmp(names + symbols[i].st_name, NAME_IN_VDSO) == 0)
                return (ReadClock *)((uintptr_t)symbols - table->sh_addr + symbols[i].st_value);
    }
    return ask_the_kernel;
}

uint64_t os_milliseconds(void) {
    static ReadClock *_Atomic read_clock;
    if (!read_clock)
        read_clock = find_clock();
    long time[2] = {0, 0};
    read_clock(CLOCK_MONOTONIC_COARSE, time);
    return (uint64_t)time[0] * 1000 + (uint64_t)time[1] / 1000000;
}
