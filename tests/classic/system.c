#include "tests/classic/system.h"

#include <errno.h>
#include <sys/mman.h>

void *__real_sbrk(intptr_t increment);
void *__wrap_sbrk(intptr_t increment);
void *__real_mmap64(void *hint, size_t size, int protection, int flags, int file, off_t offset);
void *__wrap_mmap64(void *hint, size_t size, int protection, int flags, int file, off_t offset);

enum { TAKEN = 1237 };

bool system_fails;
size_t sbrk_bytes;

void *__wrap_sbrk(intptr_t increment) {
    CHECK(increment >= 0);
    errno = ENOMEM;
    if (system_fails && increment != 0)
        return (void *)-1;
    sbrk_bytes += (size_t)increment;
    return __real_sbrk(increment);
}

void *__wrap_mmap64(void *hint, size_t size, int protection, int flags, int file, off_t offset) {
    return system_fails ? MAP_FAILED : __real_mmap64(hint, size, protection, flags, file, offset);
}

char *move_the_break(void) {
    return memset(__real_sbrk(TAKEN), 0x5A, TAKEN);
}

bool is_undisturbed(const char *taken) {
    return is_filled(taken, 0x5A, TAKEN);
}

const char *printed_by(void (*print)(void)) {
    static char text[4096];
    int ends[2];
    CHECK(pipe(ends) == 0 && dup2(ends[1], STDOUT_FILENO) >= 0);
    print();
    CHECK(fflush(stdout) == 0);
    ssize_t got = read(ends[0], text, sizeof text - 1);
    CHECK(got > 0);
    text[got] = '\0';
    return text;
}
