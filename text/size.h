/* Sizes as people type and read them. Every unit is binary. */
#ifndef TEXT_SIZE_H
#define TEXT_SIZE_H

#include <stddef.h>
#include <stdint.h>

/* Reads "512", "64M", "64mb" or "64MiB". Returns NULL, or what is wrong with the text. */
const char *size_parse(const char *text, size_t *size);

/* Returned by value, so that several fit in one printf. */
typedef struct {
    char text[32];
} Text;

Text size_readable(uint64_t size); /* "1.25 MiB": rounded to three figures */
Text size_argument(uint64_t size); /* "1280K": exact, and size_parse reads it */

#endif
