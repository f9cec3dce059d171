#include "text/size.h"

#include "text/lines.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static const char prefixes[] = "KMGT";
enum { UNITS = sizeof prefixes - 1, UNIT_BITS = 10, UNIT = 1 << UNIT_BITS };

const char *size_parse(const char *text, size_t *size) {
    const size_t digits = strspn(text, "0123456789");
    const char *suffix = text + digits + (text[digits] == ' ');
    const char *const prefix = *suffix ? strchr(prefixes, toupper((unsigned char)*suffix)) : NULL;
    const unsigned shift = prefix ? (unsigned)(prefix - prefixes + 1) * UNIT_BITS : 0;
    if (prefix)
        suffix += strcasecmp(suffix + 1, "iB") == 0 ? 2 : 1;
    if (digits == 0 || *suffix == '.')
        return "expected a positive whole number, such as 4096 or 64M";
    if (*suffix != '\0' && strcasecmp(suffix, "B") != 0)
        return "unknown unit; use K, M, G or T";
    uint64_t value = 0;
    if (line_number(text, digits, (uint64_t)SIZE_MAX >> shift, &value) != NUMBER_OK)
        return "too large";
    if (value == 0)
        return "must not be zero";
    *size = (size_t)(value << shift);
    return NULL;
}

Text size_readable(uint64_t size) {
    Text result;
    unsigned unit = 0;
    while (unit < UNITS && size >> unit * UNIT_BITS >= UNIT)
        unit++;
    const uint64_t scale = (uint64_t)1 << unit * UNIT_BITS;
    const double value = (double)size / (double)scale;
    const int decimals = size % scale == 0 || value >= 100 ? 0 : value >= 10 ? 1 : 2;
    if (unit == 0)
        snprintf(result.text, sizeof result.text, "%" PRIu64 " B", size);
    else
        snprintf(result.text, sizeof result.text, "%.*f %ciB", decimals, value, prefixes[unit - 1]);
    return result;
}

Text size_argument(uint64_t size) {
    Text result;
    unsigned unit = 0;
    for (; unit < UNITS && size != 0 && size % UNIT == 0; unit++)
        size /= UNIT;
    snprintf(result.text, sizeof result.text, "%" PRIu64 "%.*s", size, unit != 0,
             prefixes + unit - (unit != 0));
    return result;
}
