/* Finds the text that follows each "@heap " marker in the bytes from a serial port.
 *
 * It works on bytes, since junk at the start of a log would mislead any guess at the encoding. The
 * text that we want is ASCII, so UTF-16 differs only by a zero byte beside each character. */
#ifndef WORKLOAD_SCANNER_H
#define WORKLOAD_SCANNER_H

#include "text/lines.h"
#include "workload/trace.h"

/* The text from a marker to the end of its line, or to the next marker, without colour codes. */
typedef struct {
    char text[LINE_LIMIT + 1]; /* with SCANNER_JUNK for each byte that is not printable ASCII */
    size_t length;
    uint64_t line;
    bool is_whole; /* it reached the end of its line, and all of it is in `text` */
} Entry;

enum { SCANNER_JUNK = 0x7F };

typedef enum { ESCAPE_NONE, ESCAPE_BEGUN, ESCAPE_ARGUMENTS } Escape;

/* Starts as all zeros. */
typedef struct {
    uint64_t bytes;
    bool has_marker;
    bool has_marker_outside_comment; /* with no # before it on its line */
    char first_line[TRACE_QUOTE_LIMIT + 1];
    Entry entry; /* under way */
    Entry complete;

    uint64_t line_feeds, returns;
    size_t first_length;
    bool has_first_line;
    bool line_has_text, in_comment, in_entry;
    bool after_zero;
    bool is_utf16; /* as the last marker was */
    Escape escape;
    size_t matched; /* characters of the marker */
} Scanner;

/* Takes bytes from `*next`, and stops at `end` or when an entry is complete. Returns that entry,
 * which is good until the next call, or NULL. */
Entry *scanner_next(Scanner *scanner, const unsigned char **next, const unsigned char *end);

/* At the end of the file: the entry that was under way, or NULL. */
Entry *scanner_end(Scanner *scanner);

/* The lines so far. Devices also end lines with LF CR or CR CR LF, so CR counts only without LF. */
uint64_t scanner_lines(const Scanner *scanner);

#endif
