/* What differs between compilers and machines, and a little arithmetic on bits. */
#ifndef CORE_BASE_H
#define CORE_BASE_H

#include "../buddy_allocator.h"

#include <limits.h>
#include <stdbool.h>

#if __STDC_HOSTED__
#include <stdlib.h>
#include <string.h>
#else
void *memcpy(void *to, const void *from, size_t size);
void *memmove(void *to, const void *from, size_t size);
void *memset(void *to, int byte, size_t size);
#endif

/* With -DBUDDY_DEBUG, a function stops the program if it is not given what it needs. */
#if !defined(BUDDY_DEBUG)
#define ASSERT(condition) ((void)0)
#elif __STDC_HOSTED__
#include <assert.h>
#define ASSERT assert
#else
#define ASSERT(condition) while (!(condition)) /* where a debugger will find it */
#endif

/* For a function that is used before the part that defines it. It is static in the whole allocator,
 * and external where one part is compiled alone. */
#ifndef PRIVATE
#define PRIVATE extern
#endif

/* The compiler moves no write across a BARRIER. The others are hints, which change speed alone. */
#if defined(__GNUC__) && !defined(BUDDY_PLAIN_C)
#define BARRIER() __asm__ volatile("" ::: "memory")
#define OUT_OF_LINE __attribute__((noinline)) /* so that a fast path saves no registers */
#define RARELY(condition) __builtin_expect(condition, 0)
#define PREFETCH(base, offset) __builtin_prefetch((const void *)((uintptr_t)(base) + (offset)), 1)
#else
#include <stdatomic.h>
#define BARRIER() atomic_signal_fence(memory_order_seq_cst)
#define OUT_OF_LINE
#define RARELY(condition) (condition)
#define PREFETCH(base, offset) ((void)(base), (void)(offset))
#endif

/* With -DBUDDY_ANNOTATE, AddressSanitizer or else Valgrind learns which bytes may be used. */
#ifndef BUDDY_ANNOTATE
#define ANNOTATES false
#define FORBID(start, size) ((void)(start), (void)(size))
#define PERMIT(start, size) ((void)(start), (void)(size))
#define PERMIT_UNSET PERMIT
#else
#define ANNOTATES true
#include <sanitizer/asan_interface.h>
#if __has_feature(address_sanitizer) || defined(__SANITIZE_ADDRESS__)
#define FORBID ASAN_POISON_MEMORY_REGION
#define PERMIT ASAN_UNPOISON_MEMORY_REGION
#define PERMIT_UNSET PERMIT
#else
#include <valgrind/memcheck.h>
#define FORBID (void)VALGRIND_MAKE_MEM_NOACCESS
#define PERMIT (void)VALGRIND_MAKE_MEM_DEFINED
#define PERMIT_UNSET (void)VALGRIND_MAKE_MEM_UNDEFINED
#endif
#endif

enum { SIZE_BITS = sizeof(size_t) * CHAR_BIT };

/* The builtin is used only where it is an instruction: elsewhere it would call a library. */
static unsigned highest_bit(uint64_t nonzero) {
#if defined(__GNUC__) && !defined(BUDDY_PLAIN_C) &&                                                \
    (defined(__x86_64__) || defined(__i386__) || defined(__ARM_FEATURE_CLZ) || defined(__s390x__))
    return 63U ^ (unsigned)__builtin_clzll(nonzero);
#else
    unsigned bit = 0;
    while (nonzero >>= 1)
        bit++;
    return bit;
#endif
}

static bool is_power_of_two(uint64_t value) {
    return value != 0 && (value & (value - 1)) == 0;
}

static uint64_t larger(uint64_t one, uint64_t other) {
    return one > other ? one : other;
}

static uint64_t smaller(uint64_t one, uint64_t other) {
    return one < other ? one : other;
}

#endif
