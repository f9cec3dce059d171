#include "text/size.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static const char prefixes[] = "KMGT";
enum { UNITS = sizeof prefixes - 1, UNIT_BITS = 10, UNIT = 1 << UNIT_BITS };

/* A number, as far as it has been read. UINT64_MAX stands for anything larger too. */
typedef struct {
    const char *rest;
    uint64_t value;
} Reading;

static uint64_t times_plus(uint64_t value, uint64_t factor, uint64_t addend) {
    return value > (UINT64_MAX - addend) / factor ? UINT64_MAX : value * factor + addend;
}

/* Returns the number of digits that it added. */
static size_t read_digits(Reading *reading, unsigned base) {
    const char *const start = reading->rest;
    for (;; reading->rest++) {
        const int letter = *reading->rest | ' ';
        const unsigned digit = *reading->rest >= '0' && *reading->rest <= '9'
                                   ? (unsigned)(*reading->rest - '0')
                               : letter >= 'a' && letter <= 'f' ? (unsigned)(letter - 'a' + 10)
                                                                : base;
        if (digit >= base)
            return (size_t)(reading->rest - start);
        reading->value = times_plus(reading->value, base, digit);
    }
}

/* Only groups of three count, so that "1,5M" is not taken for 15M. */
static bool read_groups(Reading *reading) {
    while (*reading->rest == ',') {
        reading->rest++;
        if (read_digits(reading, 10) != 3)
            return false;
    }
    return true;
}

static bool read_number(Reading *reading) {
    const char first = *reading->rest;
    if (first == '0' && (reading->rest[1] | ' ') == 'x') {
        reading->rest += 2;
        return read_digits(reading, 16) != 0;
    }
    const size_t digits = read_digits(reading, 10);
    if (*reading->rest == ',')
        return digits >= 1 && digits <= 3 && first != '0' && read_groups(reading);
    if (*reading->rest != '^' || reading->value != 2)
        return digits != 0;
    *reading = (Reading){reading->rest + 1, 0};
    const bool has_exponent = read_digits(reading, 10) != 0;
    reading->value = reading->value < 64 ? (uint64_t)1 << reading->value : UINT64_MAX;
    return has_exponent;
}

SizeStatus size_read(const char *text, size_t limit, size_t *size) {
    Reading reading = {text, 0};
    if (!read_number(&reading) || *reading.rest == '.' || *reading.rest == '^')
        return SIZE_MALFORMED;
    const char *suffix = reading.rest + (*reading.rest == ' ');
    const char *const prefix = *suffix ? strchr(prefixes, toupper((unsigned char)*suffix)) : NULL;
    const unsigned shift = prefix ? (unsigned)(prefix - prefixes + 1) * UNIT_BITS : 0;
    if (prefix)
        suffix += strcasecmp(suffix + 1, "iB") == 0 ? 2 : 1;
    if (*suffix != '\0' && strcasecmp(suffix, "B") != 0)
        return SIZE_UNKNOWN_UNIT;
    if (reading.value == UINT64_MAX || reading.value > (uint64_t)limit >> shift)
        return SIZE_TOO_LARGE;
    *size = (size_t)(reading.value << shift);
    return SIZE_OK;
}

const char *size_parse(const char *text, size_t *size) {
    switch (size_read(text, SIZE_MAX, size)) {
    case SIZE_OK: return *size == 0 ? "must not be zero" : NULL;
    case SIZE_MALFORMED:
        return "expected a positive whole number, such as 4096, 64M, 1,048,576, 0x1000 or 2^20";
    case SIZE_UNKNOWN_UNIT: return "unknown unit; use K, M, G or T";
    default: return "too large";
    }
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

Text counted(uint64_t count, const char *noun) {
    Text result;
    snprintf(result.text, sizeof result.text, "%" PRIu64 " %s%s", count, noun,
             count == 1 ? "" : "s");
    return result;
}

Text lettered(uint64_t number) {
    Text result = {{(char)('a' + number % 26)}};
    if (number >= 26)
        snprintf(result.text + 1, sizeof result.text - 1, "%llu",
                 (unsigned long long)(number / 26));
    return result;
}

Text three_figures(double value, const char *unit) {
    Text result;
    snprintf(result.text, sizeof result.text, "%.*f%s",
             value >= 99.95   ? 0
             : value >= 9.995 ? 1
                              : 2,
             value, unit);
    return result;
}
