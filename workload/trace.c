/* A pipe can be read only once, and only its end shows whether it is a valid trace. So we read
 * every file in two ways at the same time, as a trace and as a device's log, and then choose. */
#include "workload/trace.h"

#include "text/lines.h"
#include "workload/log.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { FORMAT_VERSION = 1, SHORT_HEADER = 2, LONG_HEADER = 4 };

/* How far we look for a log's first marker, so that endless junk gets its error too. */
enum { MARKER_SEARCH_BYTES = 64 << 20 };

typedef struct {
    Builder builder;
    LineReader reader;
    bool is_recording;
    bool has_verb;           /* some line began as a call does */
    unsigned header_numbers; /* any at all make it a .rep file */
    Log log;
} Loader;

/* Looks for "# buddy trace VERSION", however it is spaced. */
static bool read_version(Loader *loader) {
    char copy[sizeof loader->reader.text];
    memcpy(copy, loader->reader.text, sizeof copy);
    char *cursor = copy + strspn(copy, " \t");
    if (*cursor++ != '#')
        return true;
    const char *const words[] = {"buddy", "trace"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        const char *const word = line_word(&cursor);
        if (!word || strcasecmp(word, words[i]) != 0)
            return true;
    }
    const char *const word = line_word(&cursor);
    uint64_t version = 0;
    const NumberStatus status =
        word ? line_number(word, strlen(word), FORMAT_VERSION, &version) : NUMBER_MALFORMED;
    loader->is_recording = status == NUMBER_OK;
    return status != NUMBER_TOO_LARGE ||
           REJECT(&loader->builder, "trace format %.20s is newer than this program reads", word);
}

/* How many numbers the line has, or 0 if it has other words. Editions differ on signs and
 * fractions, so any will do. */
static unsigned numbers_in(const char *text) {
    char copy[LINE_LIMIT + 1];
    memcpy(copy, text, strlen(text) + 1);
    char *cursor = copy;
    unsigned count = 0;
    for (const char *word; (word = line_word(&cursor)); count++)
        if (word[strspn(word, "+-.,0123456789")] != '\0')
            return 0;
    return count;
}

static bool header_is_whole(Loader *loader) {
    const unsigned count = loader->header_numbers;
    return count == 0 || count == SHORT_HEADER || count == LONG_HEADER ||
           REJECT(&loader->builder, "a .rep file starts with two numbers or four, but this has %u",
                  count);
}

static bool add_line(Loader *loader) {
    LineReader *const reader = &loader->reader;
    const bool at_start = loader->builder.trace.step_count == 0;
    if (at_start && !loader->is_recording && !read_version(loader))
        return false;
    if (loader->is_recording && reader->unfinished) {
        loader->builder.trace.cut_line = reader->number;
        return true;
    }
    const unsigned numbers = at_start && !loader->is_recording ? numbers_in(reader->text) : 0;
    loader->header_numbers += numbers;
    if (numbers != 0)
        return loader->header_numbers <= LONG_HEADER || header_is_whole(loader);
    const Dialect dialect = loader->header_numbers ? DIALECT_REP : DIALECT_TRACE;
    Command command;
    const bool is_parsed = command_parse(&command, reader->text, dialect);
    loader->has_verb |= command.verb != VERB_NONE;
    if (!is_parsed)
        return REJECT(&loader->builder, "%s", command.problem);
    return command.verb == VERB_NONE ||
           (header_is_whole(loader) && builder_add(&loader->builder, command, dialect));
}

static bool add_lines(Loader *loader, bool (*stop)(void)) {
    LineStatus status;
    while ((status = line_read(&loader->reader)) == LINE_OK) {
        if (stop && stop())
            return builder_fail(&loader->builder, "stopped");
        if (!add_line(loader))
            return false;
    }
    if (status == LINE_END)
        return header_is_whole(loader);
    const char *const problem = line_problem(&loader->reader, status);
    return status == LINE_UNREADABLE ? builder_fail(&loader->builder, problem)
                                     : REJECT(&loader->builder, "%s", problem);
}

/* For a file that is no valid trace. A trace with a mistake must get its error, and not pass for a
 * log because its comments hold the marker. */
static bool is_log(const Loader *loader) {
    const Scanner *const scanner = &loader->log.scanner;
    return scanner->has_marker_outside_comment || (scanner->has_marker && !loader->has_verb);
}

/* Passes the rest of the file to the log. False if it could not be read. */
static bool read_rest(Loader *loader, bool (*stop)(void)) {
    const Log *const log = &loader->log;
    while (is_log(loader) ? !log->has_failed : log->scanner.bytes < MARKER_SEARCH_BYTES) {
        if (stop && stop())
            return builder_fail(&loader->builder, "stopped");
        if (!line_skip_buffer(&loader->reader))
            break;
    }
    return loader->reader.error == 0 ||
           builder_fail(&loader->builder, line_problem(&loader->reader, LINE_UNREADABLE));
}

static void pass_to_log(void *log, const unsigned char *bytes, size_t count) {
    log_add_bytes(log, bytes, count);
}

bool trace_load(Trace *trace, int file, bool (*stop)(void), TraceError *error) {
    Loader loader = {.reader = {.file = file, .see_bytes = pass_to_log}};
    loader.reader.context = &loader.log;
    Builder *chosen = &loader.builder;
    Builder *other = &loader.log.builder;
    bool loaded = add_lines(&loader, stop);
    chosen->error.line = loader.reader.number;
    if (!loaded && chosen->error.is_bad_input && read_rest(&loader, stop) && is_log(&loader)) {
        chosen = &loader.log.builder;
        other = &loader.builder;
        loaded = log_end(&loader.log);
    }
    *error = chosen->error;
    if (chosen->trace.step_count == 0 &&
        (loaded || (chosen == &loader.builder && !loader.has_verb)))
        memcpy(error->first_line, loader.log.scanner.first_line, sizeof error->first_line);
    Trace unused = builder_finish(other);
    trace_release(&unused);
    *trace = builder_finish(chosen);
    if (!loaded)
        trace_release(trace);
    return loaded;
}

void trace_release(Trace *trace) {
    free(trace->steps);
    free(trace->names);
    *trace = (Trace){0};
}
