#include "cli/views/wrap.h"

#include <string.h>

enum { INDENT = 6, WIDTH = 80 };

void wrap_print(FILE *out, const char *text) {
    while (*text != '\0') {
        size_t length = strlen(text);
        if (length > WIDTH - INDENT) {
            for (length = WIDTH - INDENT; length > 0 && text[length] != ' ';)
                length--;
            length = length != 0 ? length : strcspn(text, " ");
        }
        fprintf(out, "%*s%.*s\n", INDENT, "", (int)length, text);
        text += length + (text[length] == ' ');
    }
}
