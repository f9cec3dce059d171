/* Prose that fits a terminal. */
#ifndef TEXT_WRAP_H
#define TEXT_WRAP_H

#include <stdio.h>

/* Writes `lead` and then `text`, on lines of at most 80 characters that all start under the first
 * word of `text`. A word that is longer stays whole. */
void wrap_after(FILE *out, const char *lead, const char *text);

/* The same under a heading. */
static inline void wrap_print(FILE *out, const char *text) {
    wrap_after(out, "      ", text);
}

#endif
