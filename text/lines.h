/* Reads lines of words from a file, however it was saved. Allocates nothing.
 *
 * It takes UTF-8 and UTF-16, with or without a byte-order mark, and ends a line at LF, CRLF or CR.
 */
#ifndef TEXT_LINES_H
#define TEXT_LINES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { LINE_LIMIT = 4096 }; /* bytes in a line, as UTF-8 */

typedef enum {
    LINE_OK,
    LINE_END,
    LINE_TOO_LONG,
    LINE_NOT_TEXT,
    LINE_UNREADABLE /* read() failed, or a signal cut in */
} LineStatus;

typedef enum { ENCODING_UNKNOWN, ENCODING_UTF8, ENCODING_UTF16_LE, ENCODING_UTF16_BE } Encoding;

/* Set `file`, and zero the rest. */
typedef struct {
    int file;
    /* If not NULL, this is shown all the bytes of the file as they are read, before decoding. */
    void (*see_bytes)(void *context, const unsigned char *bytes, size_t count);
    void *context;
    uint64_t number; /* of the current line, from 1 */
    bool unfinished; /* the current line is the last, and has no line ending */
    char text[LINE_LIMIT + 1];

    Encoding encoding;
    bool after_return; /* a line feed now belongs to the line before */
    bool exhausted;
    int error; /* errno of a failed read */
    size_t next, filled;
    unsigned char buffer[1 << 16];
} LineReader;

/* Puts the next line in `text`. After LINE_TOO_LONG or LINE_NOT_TEXT, line_skip drops the rest. */
LineStatus line_read(LineReader *reader);
void line_skip(LineReader *reader);

/* Drops all that was read ahead, and reads more, for `see_bytes`. False if there is no more. */
bool line_skip_buffer(LineReader *reader);

/* Why a line could not be read. */
const char *line_problem(const LineReader *reader, LineStatus status);

/* Cuts the next word out of `*cursor`. NULL at the end of the line, or at a # comment. */
char *line_word(char **cursor);

typedef enum { NUMBER_OK, NUMBER_MALFORMED, NUMBER_TOO_LARGE } NumberStatus;

/* Reads the `length` characters at `text` as decimal digits: no sign, no space, no other base. */
NumberStatus line_number(const char *text, size_t length, uint64_t limit, uint64_t *value);

#endif
