#include "text/csv.h"

#include <stdio.h>
#include <string.h>

void csv_text(const char *text) {
    const char *const quote = strpbrk(text, ",\"\r\n") ? "\"" : "";
    fputs(quote, stdout);
    for (; *text != '\0'; text++) {
        if (*text == '"')
            putchar('"');
        putchar(*text);
    }
    fputs(quote, stdout);
}
