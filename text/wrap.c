#include "text/wrap.h"

#include <string.h>

enum { WIDTH = 80 };

void wrap_after(FILE *out, const char *lead, const char *text) {
    const size_t indent = strlen(lead);
    for (; *text != '\0'; lead = "") {
        size_t length = strlen(text);
        if (length > WIDTH - indent) {
            for (length = WIDTH - indent; length > 0 && text[length] != ' ';)
                length--;
            length = length != 0 ? length : strcspn(text, " ");
        }
        fprintf(out, "%*s%.*s\n", (int)indent, lead, (int)length, text);
        text += length + (text[length] == ' ');
    }
}
