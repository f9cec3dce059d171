#include "text/lines.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum { END = -1, BROKEN = 0 }; /* what a reader gives in place of a character */

/* Reads until `count` bytes wait, and no further, so that a terminal is answered line by line. */
static bool have(LineReader *reader, size_t count) {
    while (reader->filled - reader->next < count && !reader->exhausted) {
        reader->filled -= reader->next;
        memmove(reader->buffer, reader->buffer + reader->next, reader->filled);
        reader->next = 0;
        const ssize_t got = read(reader->file, reader->buffer + reader->filled,
                                 sizeof reader->buffer - reader->filled);
        reader->error = got < 0 ? errno : 0;
        reader->exhausted = got <= 0;
        if (got > 0 && reader->see_bytes)
            reader->see_bytes(reader->context, reader->buffer + reader->filled, (size_t)got);
        reader->filled += got > 0 ? (size_t)got : 0;
    }
    return reader->filled - reader->next >= count;
}

/* Without a mark, UTF-16 shows in the zero half of its first character. */
static Encoding detect_encoding(LineReader *reader) {
    if (!have(reader, 1) || (reader->filled == 1 && reader->buffer[0] == '\n') || !have(reader, 2))
        return ENCODING_UTF8;
    const unsigned char *const start = reader->buffer;
    if ((start[0] == 0xFF && start[1] == 0xFE) || start[1] == 0)
        return ENCODING_UTF16_LE;
    if ((start[0] == 0xFE && start[1] == 0xFF) || start[0] == 0)
        return ENCODING_UTF16_BE;
    return ENCODING_UTF8;
}

static inline int32_t next_byte(LineReader *reader) {
    return reader->next < reader->filled || have(reader, 1) ? reader->buffer[reader->next++] : END;
}

static int32_t next_unit(LineReader *reader) {
    const int32_t first = next_byte(reader);
    if (first == END)
        return END;
    const int32_t second = next_byte(reader);
    if (second == END)
        return BROKEN;
    return reader->encoding == ENCODING_UTF16_LE ? second << 8 | first : first << 8 | second;
}

static int32_t next_utf16(LineReader *reader) {
    const int32_t high = next_unit(reader);
    if (high < 0xD800 || high > 0xDFFF)
        return high;
    const int32_t low = next_unit(reader);
    if (high > 0xDBFF || low < 0xDC00 || low > 0xDFFF)
        return BROKEN;
    return 0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00);
}

/* A byte of UTF-8, or a whole character of UTF-16. */
static inline int32_t next_character(LineReader *reader) {
    return reader->encoding == ENCODING_UTF8 ? next_byte(reader) : next_utf16(reader);
}

/* Appends a character as UTF-8. False if it does not fit. */
static bool append(LineReader *reader, size_t *length, int32_t character) {
    static const int32_t lead[] = {0, 0xC0, 0xE0, 0xF0};
    int more = 0;
    if (reader->encoding != ENCODING_UTF8)
        more = (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);
    if (*length + (size_t)more >= LINE_LIMIT)
        return false;
    reader->text[(*length)++] = (char)(lead[more] | character >> 6 * more);
    while (more-- > 0)
        reader->text[(*length)++] = (char)(0x80 | (character >> 6 * more & 0x3F));
    return true;
}

static bool ends_line(LineReader *reader, int32_t character) {
    reader->after_return = character == '\r';
    return character == '\n' || character == '\r' || character == END;
}

LineStatus line_read(LineReader *reader) {
    static const char mark[] = "\xEF\xBB\xBF";
    if (reader->encoding == ENCODING_UNKNOWN)
        reader->encoding = detect_encoding(reader);
    reader->number++;
    size_t length = 0;
    int32_t character = next_character(reader);
    if (character == '\n' && reader->after_return)
        character = next_character(reader);
    for (; !ends_line(reader, character); character = next_character(reader)) {
        if (character == BROKEN)
            return LINE_NOT_TEXT;
        if (!append(reader, &length, character))
            return LINE_TOO_LONG;
        /* Any line may start with a mark, since files get joined. */
        if (length == sizeof mark - 1 && memcmp(reader->text, mark, length) == 0)
            length = 0;
    }
    reader->text[length] = '\0';
    reader->unfinished = character == END;
    if (reader->error != 0)
        return LINE_UNREADABLE;
    if (character != END || length != 0)
        return LINE_OK;
    reader->number--; /* there was no such line */
    return LINE_END;
}

void line_skip(LineReader *reader) {
    while (!ends_line(reader, next_character(reader)))
        continue;
}

bool line_skip_buffer(LineReader *reader) {
    reader->next = reader->filled;
    return have(reader, 1);
}

const char *line_problem(const LineReader *reader, LineStatus status) {
    _Static_assert(LINE_LIMIT == 4096, "as the message says");
    if (status == LINE_TOO_LONG)
        return "the line is longer than 4096 bytes";
    return status == LINE_NOT_TEXT ? "this is not text in UTF-8 or UTF-16"
                                   : strerror(reader->error);
}

/* Bytes of white space at `text`. Web pages give no-break spaces, and DOS a closing Ctrl-Z. */
static inline size_t space_at(const char *text) {
    if (*text > ' ' && *text <= '~')
        return 0;
    if (text[0] == '\xC2' && text[1] == '\xA0')
        return 2;
    return *text == ' ' || *text == '\t' || *text == '\f' || *text == '\v' || *text == '\x1A';
}

char *line_word(char **cursor) {
    char *word = *cursor;
    while (space_at(word) != 0)
        word += space_at(word);
    char *end = word;
    while (*end != '\0' && *end != '#' && space_at(end) == 0)
        end++;
    *cursor = end + space_at(end);
    *end = '\0';
    return end == word ? NULL : word;
}

NumberStatus line_number(const char *text, size_t length, uint64_t limit, uint64_t *value) {
    if (length == 0 || strspn(text, "0123456789") < length)
        return NUMBER_MALFORMED;
    uint64_t number = 0;
    for (size_t i = 0; i < length; i++) {
        const uint64_t digit = (uint64_t)(text[i] - '0');
        if (digit > limit || number > (limit - digit) / 10)
            return NUMBER_TOO_LARGE;
        number = number * 10 + digit;
    }
    *value = number;
    return NUMBER_OK;
}
