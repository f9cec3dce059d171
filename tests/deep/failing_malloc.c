/* Preloaded, this fails the FAIL_AT-th request to glibc's malloc, libc's own included. At the end
 * it writes to the file "injected" whether it got that far, and how many blocks are still live. */
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *block);

static long requests, live;
static bool has_failed;

static bool fails(void) {
    const char *wanted = getenv("FAIL_AT");
    if (!wanted || ++requests != strtol(wanted, NULL, 10))
        return false;
    errno = ENOMEM;
    return has_failed = true;
}

static void *counted(void *block) {
    live += block != NULL;
    return block;
}

void *malloc(size_t size) {
    return fails() ? NULL : counted(__libc_malloc(size));
}

void *calloc(size_t count, size_t size) {
    return fails() ? NULL : counted(__libc_calloc(count, size));
}

void *realloc(void *block, size_t size) {
    return !block ? malloc(size) : fails() ? NULL : __libc_realloc(block, size);
}

int posix_memalign(void **result, size_t alignment, size_t size) {
    *result = fails() ? NULL : counted(__libc_memalign(alignment, size));
    return *result ? 0 : ENOMEM;
}

void free(void *block) {
    live -= block != NULL;
    __libc_free(block);
}

__attribute__((destructor)) static void report(void) {
    char line[64];
    int length =
        snprintf(line, sizeof line, "%s, %ld live\n", has_failed ? "failed" : "passed", live);
    if (write(open("injected", O_WRONLY | O_CREAT | O_TRUNC, 0666), line, (size_t)length) != length)
        abort();
}
