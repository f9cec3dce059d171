/* Any text as a size: one that is accepted agrees with strtoull, and survives being printed. */
#include "text/size.h"
#include "tests/fuzz/fuzz.h"

#include <ctype.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *text = strndup((const char *)data, size);
    size_t value = 0;
    size_t again = 0;
    if (!size_parse(text, &value)) {
        char *unit = NULL;
        char *kept = text;
        for (const char *letter = text; *letter; letter++)
            if (*letter != ',')
                *kept++ = *letter;
        *kept = '\0';
        __extension__ unsigned __int128 expected =
            strtoull(text, &unit, tolower((unsigned char)text[1]) == 'x' ? 16 : 10);
        if (*unit == '^')
            expected <<= strtoull(unit + 1, &unit, 10), expected /= 2;
        const char *units = "KMGT";
        for (int i = 0; i < 4; i++)
            expected <<=
                toupper((unsigned char)unit[strspn(unit, " ")]) == units[i] ? 10 * (i + 1) : 0;
        CHECK(isdigit((unsigned char)*text) && value != 0 && value == expected);
        CHECK(!size_parse(size_argument(value).text, &again) && again == value);
        CHECK(strchr(size_readable(value).text, 'B'));
    }
    free(text);
    return 0;
}
