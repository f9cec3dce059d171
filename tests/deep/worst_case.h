/* What the two programs of `make worst-case` share: the longest call of each kind so far. */
#ifndef TESTS_DEEP_WORST_CASE_H
#define TESTS_DEEP_WORST_CASE_H

#include "tests/deep/counted.h"

enum { BASIC = 16 };

/* The columns of the tables in docs/reliability.md. */
typedef enum { ALLOC, FREE, REALLOC, RESIZE, WRONG_POINTER, REFUSAL, COLUMNS } Column;

typedef struct {
    uint64_t of[COLUMNS];
} Longest;

extern uint64_t instructions; /* the allocator adds to it: see count_instructions.awk */

static inline void note(Longest *longest, Column column, uint64_t count) {
    if (count > longest->of[column])
        longest->of[column] = count;
}

static inline void print_longest(const Longest *longest, const char *mode, const char *orders) {
    static const char *const names[] = {"alloc",  "free",          "realloc",
                                        "resize", "wrong pointer", "refusal"};
    for (size_t column = 0; column < COLUMNS; column++)
        if (longest->of[column] != 0)
            printf("%s|2^%s|%s|%llu\n", mode, orders, names[column],
                   (unsigned long long)longest->of[column]);
}

#endif
