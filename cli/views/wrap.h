/* Prose under a heading. */
#ifndef CLI_VIEWS_WRAP_H
#define CLI_VIEWS_WRAP_H

#include <stdio.h>

/* Writes `text` on lines of at most 80 characters, each indented by six and ended. */
void wrap_print(FILE *out, const char *text);

#endif
