#include "workload/scanner.h"

#include <string.h>

static const char marker[] = "@heap ";
enum { MARKER_LENGTH = sizeof marker - 1, ESCAPE = 0x1B };

uint64_t scanner_lines(const Scanner *scanner) {
    return (scanner->line_feeds != 0 ? scanner->line_feeds : scanner->returns) +
           scanner->line_has_text;
}

static bool is_printable(unsigned char byte) {
    return (byte >= ' ' && byte <= '~') || byte == '\t';
}

/* Follows a terminal's codes, such as ESC [ 0 m and ESC ( B. Junk may look like the start of one,
 * so we never let a code take the marker's first character. */
static bool is_in_escape(Scanner *scanner, unsigned char byte) {
    const Escape before = scanner->escape;
    scanner->escape = byte == ESCAPE ? ESCAPE_BEGUN : ESCAPE_NONE;
    if (before == ESCAPE_NONE || !is_printable(byte) || byte == '@')
        return byte == ESCAPE;
    if (before == ESCAPE_BEGUN ? byte == '[' || byte == '(' : byte < '@')
        scanner->escape = ESCAPE_ARGUMENTS;
    return true;
}

static void append(Scanner *scanner, unsigned char byte) {
    Entry *const entry = &scanner->entry;
    if (scanner->in_entry && entry->length++ < LINE_LIMIT)
        entry->text[entry->length - 1] = (char)(is_printable(byte) ? byte : SCANNER_JUNK);
}

static void keep_first_line(Scanner *scanner, unsigned char byte) {
    const bool is_indent = scanner->first_length == 0 && (byte == ' ' || byte == '\t');
    if (!scanner->has_first_line && !is_indent && scanner->first_length < TRACE_QUOTE_LIMIT)
        scanner->first_line[scanner->first_length++] = (char)(is_printable(byte) ? byte : '?');
}

static Entry *end_entry(Scanner *scanner, bool at_line_end) {
    if (!scanner->in_entry)
        return NULL;
    scanner->in_entry = false;
    const Entry *const entry = &scanner->entry;
    Entry *const complete = &scanner->complete;
    complete->length = entry->length < LINE_LIMIT ? entry->length : LINE_LIMIT;
    complete->line = entry->line;
    complete->is_whole = at_line_end && entry->length <= LINE_LIMIT;
    memcpy(complete->text, entry->text, complete->length);
    complete->text[complete->length] = '\0';
    return complete;
}

static Entry *end_line(Scanner *scanner, unsigned char byte) {
    scanner->line_feeds += byte == '\n';
    scanner->returns += byte == '\r';
    scanner->has_first_line = scanner->first_length != 0;
    scanner->line_has_text = scanner->in_comment = false;
    scanner->matched = 0;
    return end_entry(scanner, true);
}

/* Returns the entry that this marker breaks into, if there is one. */
static Entry *begin_entry(Scanner *scanner) {
    if (scanner->in_entry)
        scanner->entry.length -= MARKER_LENGTH;
    Entry *const broken = end_entry(scanner, false);
    scanner->has_marker = scanner->in_entry = true;
    scanner->has_marker_outside_comment |= !scanner->in_comment;
    scanner->is_utf16 = scanner->after_zero;
    scanner->matched = scanner->entry.length = 0;
    scanner->entry.line = scanner_lines(scanner);
    return broken;
}

static Entry *add_character(Scanner *scanner, unsigned char byte) {
    if (is_in_escape(scanner, byte))
        return NULL;
    if (byte == '\n' || byte == '\r')
        return end_line(scanner, byte);
    scanner->line_has_text = true;
    scanner->in_comment |= byte == '#';
    keep_first_line(scanner, byte);
    append(scanner, byte);
    scanner->matched = (char)byte == marker[scanner->matched] ? scanner->matched + 1 : byte == '@';
    return scanner->matched == MARKER_LENGTH ? begin_entry(scanner) : NULL;
}

Entry *scanner_next(Scanner *scanner, const unsigned char **next, const unsigned char *end) {
    Entry *entry = NULL;
    const unsigned char *cursor = *next;
    for (; !entry && cursor < end; cursor++) {
        if (*cursor != 0)
            entry = add_character(scanner, *cursor);
        else if (!scanner->is_utf16) /* then the zero may have replaced a digit */
            append(scanner, 0);
        scanner->after_zero = *cursor == 0;
    }
    scanner->bytes += (uint64_t)(cursor - *next);
    *next = cursor;
    return entry;
}

Entry *scanner_end(Scanner *scanner) {
    return end_entry(scanner, false);
}
