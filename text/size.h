/* Sizes as people type and read them. Every unit is binary. */
#ifndef TEXT_SIZE_H
#define TEXT_SIZE_H

#include <stddef.h>
#include <stdint.h>

/* Reads a whole number, as "1048576", "1,048,576", "0x100000" or "2^20", and then any unit, as in
 * "64M", "64mb" or "64MiB". */
typedef enum { SIZE_OK, SIZE_MALFORMED, SIZE_UNKNOWN_UNIT, SIZE_TOO_LARGE } SizeStatus;
SizeStatus size_read(const char *text, size_t limit, size_t *size);

/* The same for a size that must not be 0. Returns NULL, or what is wrong with the text. */
const char *size_parse(const char *text, size_t *size);

/* Returned by value, so that several fit in one printf. */
typedef struct {
    char text[48];
} Text;

Text size_readable(uint64_t size); /* "1.25 MiB": rounded to three figures */
Text size_argument(uint64_t size); /* "1280K": exact, and size_parse reads it */

/* "0.25 s", "11.0 s" or "962 s": as many figures as a timing supports. */
Text three_figures(double value, const char *unit);

/* A name for a number from 0: "a" to "z", then "a1" to "z1", and so on. */
Text lettered(uint64_t number);

/* "1 byte", or "2 bytes". */
Text counted(uint64_t count, const char *noun);

#endif
