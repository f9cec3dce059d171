/* Arrays of bits, in words of 64. */
#ifndef MALLOC_BITS_H
#define MALLOC_BITS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

static inline size_t bits_words(size_t count) {
    return (count + 63) / 64;
}

/* The bits of word number `word` that lie from `from` up to `to`. Some must. */
static inline uint64_t bits_mask(size_t word, size_t from, size_t to) {
    const uint64_t low = from > 64 * word ? UINT64_MAX << from % 64 : UINT64_MAX;
    return to < 64 * word + 64 ? low & ~(UINT64_MAX << to % 64) : low;
}

static inline void bits_set(uint64_t *bits, size_t from, size_t to) {
    for (size_t word = from / 64; word < bits_words(to); word++)
        bits[word] |= bits_mask(word, from, to);
}

/* Finds the next row of set bits at or after `*to`, among `count`. False if there is none. */
static inline bool bits_next_row(const uint64_t *bits, size_t count, size_t *from, size_t *to) {
    size_t at = *to;
    while (at < count && !(bits[at / 64] >> at % 64 & 1))
        at += bits[at / 64] == 0 ? 64 - at % 64 : 1;
    *from = at;
    while (at < count && bits[at / 64] >> at % 64 & 1)
        at++;
    *to = at;
    return *from < count;
}

#endif
