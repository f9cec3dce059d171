/* What the libFuzzer targets share. */
#ifndef TESTS_FUZZ_FUZZ_H
#define TESTS_FUZZ_FUZZ_H

#include "tests/check.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

typedef struct {
    const uint8_t *data;
    size_t left;
} Input;

/* The next two bytes as a number. Past the end they are zeros. */
static inline uint64_t next_number(void *source) {
    Input *input = source;
    uint64_t number = 0;
    for (int i = 0; i < 2 && input->left != 0; i++, input->left--)
        number |= (uint64_t)*input->data++ << 8 * i;
    return number;
}

#endif
