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

/* With -DBUDDY_DEBUG, functions check what they assume and what they leave true. With
 * -DBUDDY_ASSERT_FAILED=name too, a check that fails calls the user's function of that name. */
#if !defined(BUDDY_DEBUG)
#define ASSERT(condition) ((void)0)
#elif defined(BUDDY_ASSERT_FAILED)
void BUDDY_ASSERT_FAILED(const char *condition, const char *file, unsigned long line);
#define ASSERT(condition)                                                                          \
    ((condition) ? (void)0 : BUDDY_ASSERT_FAILED(#condition, __FILE__, __LINE__))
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
#define COPY __builtin_memcpy /* of a few bytes: no call, even with -ffreestanding */
#define RARELY(condition) __builtin_expect(condition, 0)
#define PREFETCH(base, offset) __builtin_prefetch((const void *)((uintptr_t)(base) + (offset)), 1)
#else
#include <stdatomic.h>
#define BARRIER() atomic_signal_fence(memory_order_seq_cst)
#define OUT_OF_LINE
#define COPY memcpy
#define RARELY(condition) (condition)
#define PREFETCH(base, offset) ((void)(base), (void)(offset))
#endif

/* For the steps of a short path. At -Os, compilers inline almost nothing by themselves. */
#if defined(__GNUC__) && !defined(BUDDY_PLAIN_C) && defined(__OPTIMIZE__)
#define INLINE inline __attribute__((always_inline))
#else
#define INLINE inline
#endif

/* For a short loop that is worth a copy of its body for each round, unless the build is to be
 * small. */
#if (defined(__clang__) || __GNUC__ >= 8) && !defined(BUDDY_PLAIN_C) && !defined(__OPTIMIZE_SIZE__)
#define UNROLLED _Pragma("GCC unroll 8")
#else
#define UNROLLED
#endif

/* For a path that is worth its own copy of all that it calls, unless the build is to be small. */
#if defined(__GNUC__) && !defined(BUDDY_PLAIN_C) && defined(__OPTIMIZE__) &&                       \
    !defined(__OPTIMIZE_SIZE__)
#define FLAT __attribute__((flatten, noinline))
#else
#define FLAT OUT_OF_LINE
#endif
#ifdef __OPTIMIZE_SIZE__
enum { FAVOURS_SPEED = false };
#else
enum { FAVOURS_SPEED = true };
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

/* Holds any size or index, and is no wider than it must be: small processors are slow at 64 bits.
 */
#if SIZE_MAX > UINT32_MAX
typedef uint64_t Word;
#else
typedef uint32_t Word;
#endif

enum { SIZE_BITS = sizeof(size_t) * CHAR_BIT, WORD_BITS = sizeof(Word) * CHAR_BIT };

/* The builtins are used only where they are instructions: elsewhere they would call a library. */
#if defined(__GNUC__) && !defined(BUDDY_PLAIN_C) &&                                                \
    (defined(__x86_64__) || defined(__i386__) || defined(__ARM_FEATURE_CLZ) || defined(__s390x__))
static INLINE unsigned highest_bit(Word nonzero) {
    return WORD_BITS == 64 ? 63U ^ (unsigned)__builtin_clzll(nonzero)
                           : 31U - (unsigned)__builtin_clz((unsigned)nonzero);
}

static INLINE unsigned lowest_bit(Word nonzero) {
    return (unsigned)(WORD_BITS == 64 ? __builtin_ctzll(nonzero)
                                      : __builtin_ctz((unsigned)nonzero));
}
#else
static unsigned highest_bit(Word nonzero) {
    unsigned bit = 0;
    for (unsigned step = WORD_BITS / 2; step != 0; step /= 2)
        bit += nonzero >> bit >> step != 0 ? step : 0;
    return bit;
}

static unsigned lowest_bit(Word nonzero) {
    return highest_bit(nonzero & (0 - nonzero));
}
#endif

/* Which half of a 64-bit number comes first in memory: 0 for the lower, or 1 for the upper. */
static INLINE unsigned first_half(void) {
    const union {
        uint32_t halves[2];
        uint64_t whole;
    } number = {.whole = (uint64_t)1 << 32};
    return (unsigned)number.halves[0];
}

static INLINE bool is_power_of_two(uint64_t value) {
    return value != 0 && (value & (value - 1)) == 0;
}

static INLINE Word larger(Word one, Word other) {
    return one > other ? one : other;
}

static INLINE uint64_t smaller(uint64_t one, uint64_t other) {
    return one < other ? one : other;
}

#endif
