/* A small test harness. Each test runs in a process of its own, and prints "ok", "FAIL" or "skip"
 * and its name. A test program given an argument runs only the tests whose names contain it, and
 * fails if there are none. */
#ifndef TESTS_CHECK_H
#define TESTS_CHECK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define COUNT(array) (sizeof(array) / sizeof *(array))

void add_test(const char *name, void (*run)(void));
_Noreturn void skip(const char *why);

#define TEST(name)                                                                                 \
    static void name(void);                                                                        \
    __attribute__((constructor)) static void add_##name(void) {                                    \
        add_test(#name, name);                                                                     \
    }                                                                                              \
    static void name(void)

static inline _Noreturn void check_failed(const char *file, int line, const char *text) {
    fprintf(stderr, "    %s:%d: %s\n", file, line, text);
    abort();
}

static inline void check_equal(const char *file, int line, const char *text, uint64_t actual,
                               uint64_t expected) {
    if (actual == expected)
        return;
    fprintf(stderr, "    got %llu, expected %llu\n", (unsigned long long)actual,
            (unsigned long long)expected);
    check_failed(file, line, text);
}

#define CHECK(condition) ((condition) ? (void)0 : check_failed(__FILE__, __LINE__, #condition))
#define CHECK_EQUAL(actual, expected)                                                              \
    check_equal(__FILE__, __LINE__, #actual, (uint64_t)(actual), (uint64_t)(expected))

static inline bool is_filled(const void *block, int byte, size_t size) {
    const unsigned char *bytes = block;
    return size == 0 ||
           (bytes[0] == (unsigned char)byte && memcmp(bytes, bytes + 1, size - 1) == 0);
}

/* The process's resident memory, from /proc. */
size_t resident_bytes(void);

#endif
