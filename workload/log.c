#include "workload/log.h"

#include <inttypes.h>
#include <string.h>

/* The last "#digits" in `text`, or 0 if there is none. */
static uint64_t number_in(const char *text) {
    uint64_t number = 0;
    while ((text = strchr(text, '#'))) {
        text++;
        line_number(text, strspn(text, "0123456789"), UINT64_MAX - 1, &number);
    }
    return number;
}

/* The start of the entry's first word, or of its comment. */
static const char *start_of(const Entry *entry) {
    return entry->text + strspn(entry->text, " \t");
}

static bool starts_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

/* Whether `number` is what is left of `expected` when its last digits are lost. */
static bool is_start_of(uint64_t number, uint64_t expected) {
    while (expected > number) {
        expected /= 10;
        if (expected == number)
            return true;
    }
    return false;
}

static bool seems_cut(const Log *log, const Entry *entry, uint64_t number) {
    if (number == 0)
        return log->last_number != 0 || !entry->is_whole;
    /* #1 is a restart or the remains of, say, #17. No run starts with a call on a live block. */
    const bool may_be_first = number == 1 && entry->is_whole &&
                              !starts_with(start_of(entry), "free") &&
                              !starts_with(start_of(entry), "realloc");
    return !may_be_first && is_start_of(number, log->last_number + 1);
}

static void drop_cut_line(Log *log) {
    Trace *const trace = &log->builder.trace;
    if (log->cut_line != 0 && trace->log.cut_lines++ == 0)
        trace->cut_line = log->cut_line;
    log->cut_line = 0;
}

static bool restart(Log *log) {
    if (log->last_number == 0 && log->builder.trace.step_count == 0)
        return true;
    log->last_number = 0;
    log->builder.trace.log.runs++;
    return builder_restart(&log->builder);
}

static bool check_number(Log *log, uint64_t number) {
    const uint64_t last = log->last_number;
    log->last_number = number;
    if (number == last + 1)
        return true;
    if (last == 0)
        return REJECT(&log->builder,
                      "a gap: the log begins at #%" PRIu64 ", not at #1. Start the capture, and "
                      "then reset the device",
                      number);
    if (number == last)
        return REJECT(&log->builder, "#%" PRIu64 " comes twice: a line was repeated", number);
    return REJECT(&log->builder, "a gap: #%" PRIu64 " follows #%" PRIu64 ", so %s", number, last,
                  number > last
                      ? "lines were lost"
                      : "lines were repeated, or the first ones after a restart were lost");
}

static void note_comment(Log *log, const Entry *entry) {
    LogSummary *const summary = &log->builder.trace.log;
    if (starts_with(start_of(entry), "# refused") && summary->refusals++ == 0)
        summary->first_refusal_line = entry->line;
}

static bool add_call(Log *log, Entry *entry) {
    if (memchr(entry->text, SCANNER_JUNK, strcspn(entry->text, "#")))
        return REJECT(&log->builder, "the call is damaged: it has a byte that is not ASCII text");
    Command command;
    if (!command_parse(&command, entry->text, DIALECT_TRACE))
        return REJECT(&log->builder, "%s", command.problem);
    if (command.verb == VERB_NONE)
        return true;
    log->builder.trace.log.calls++;
    log->lines_with_calls += entry->line != log->last_call_line;
    log->last_call_line = entry->line;
    return builder_add(&log->builder, command, DIALECT_TRACE);
}

static bool reject_cut_line(Log *log) {
    log->builder.error.line = log->cut_line;
    if (log->last_number == 0)
        return REJECT(&log->builder, "a gap: this line is cut short, or too long");
    return REJECT(&log->builder,
                  "a gap: this line should end in #%" PRIu64 ", so it is cut short or damaged",
                  log->last_number + 1);
}

static bool add_entry(Log *log, Entry *entry) {
    const uint64_t number = number_in(entry->text);
    const bool has_call = *start_of(entry) != '#' && *start_of(entry) != '\0';
    note_comment(log, entry);
    if (number == 0 && !has_call) /* if it had a number, the next line shows the gap */
        return true;
    if (number == 1)
        drop_cut_line(log);
    if (log->cut_line != 0)
        return reject_cut_line(log);
    if (seems_cut(log, entry, number)) {
        log->cut_line = entry->line;
        return true;
    }
    log->builder.error.line = entry->line;
    if (number == 1 && !restart(log))
        return false;
    return (number == 0 || check_number(log, number)) && add_call(log, entry);
}

void log_add_bytes(Log *log, const unsigned char *bytes, size_t count) {
    const unsigned char *const end = bytes + count;
    for (Entry *entry; (entry = scanner_next(&log->scanner, &bytes, end));)
        log->has_failed = log->has_failed || !add_entry(log, entry);
}

bool log_end(Log *log) {
    Entry *const entry = scanner_end(&log->scanner);
    if (log->has_failed || (entry && !add_entry(log, entry)))
        return false;
    drop_cut_line(log);
    LogSummary *const summary = &log->builder.trace.log;
    const uint64_t lines = scanner_lines(&log->scanner);
    summary->runs++; /* the last one */
    summary->lines_passed_over = lines > log->lines_with_calls ? lines - log->lines_with_calls : 0;
    return true;
}
