#include "workload/trace.h"

#include "text/lines.h"
#include "workload/array.h"
#include "workload/names.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { FORMAT_VERSION = 1, SHORT_HEADER = 2, LONG_HEADER = 4 };

typedef struct {
    Trace *trace;
    TraceError *error;
    LineReader reader;
    Names names; /* a live name's value is its slot plus one */
    size_t step_capacity;
    uint32_t *idle_slots;
    size_t idle_count, idle_capacity;
    bool is_recording;
    unsigned header_numbers; /* any at all make it a .rep file */
} Loader;

#define REJECT(loader, ...)                                                                        \
    (snprintf((loader)->error->cause, sizeof(loader)->error->cause, __VA_ARGS__), false)

static bool fail(Loader *loader, const char *cause) {
    loader->error->is_bad_input = false;
    return REJECT(loader, "%s", cause);
}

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
           REJECT(loader, "trace format %.20s is newer than this program reads", word);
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

static bool add_step(Loader *loader, const Command *command, Name *name) {
    Trace *const trace = loader->trace;
    if (trace->step_count == TRACE_MAX_STEPS)
        return REJECT(loader, "more than %u operations", TRACE_MAX_STEPS);
    Step *const steps =
        array_with_room(trace->steps, &loader->step_capacity, trace->step_count + 1, sizeof *steps);
    if (!steps)
        return fail(loader, "out of memory");
    trace->steps = steps;
    if (name->value == 0)
        name->value =
            loader->idle_count ? loader->idle_slots[--loader->idle_count] : ++trace->slot_count;
    Step step = {command->size, name->spelling, name->value - 1, (uint8_t)command->verb, 0};
    while ((size_t)1 << step.alignment_shift < command->alignment)
        step.alignment_shift++;
    steps[trace->step_count++] = step;
    trace->requests += command->verb != VERB_FREE;
    if (command->alignment > trace->largest_alignment)
        trace->largest_alignment = command->alignment;
    return true;
}

static bool retire(Loader *loader, Name *name) {
    uint32_t *const slots = array_with_room(loader->idle_slots, &loader->idle_capacity,
                                            loader->idle_count + 1, sizeof *slots);
    if (!slots)
        return fail(loader, "out of memory");
    loader->idle_slots = slots;
    slots[loader->idle_count++] = name->value;
    name->value = 0;
    return true;
}

/* Passes a live block from one name to another, which may be the same, and then resizes it. */
static bool add_renaming(Loader *loader, const Command *command, Name *old) {
    const uint32_t value = old->value;
    old->value = 0;
    Name *const name = names_entry(&loader->names, command->new_name);
    if (!name)
        return fail(loader, "out of memory");
    if (name->value != 0)
        return REJECT(loader, "'%.40s' is in use", command->new_name);
    name->value = value;
    return add_step(loader, command, name);
}

static bool add_command(Loader *loader, Command *command) {
    const bool is_rep = loader->header_numbers != 0;
    if (is_rep && command->verb == VERB_FREE && strcmp(command->name, "-1") == 0)
        return true;
    Name *const name = names_entry(&loader->names, command->name);
    if (!name)
        return fail(loader, "out of memory");
    const bool is_live = name->value != 0;
    if (is_rep && command->verb == VERB_REALLOC && !is_live)
        command->verb = VERB_MALLOC;
    const bool must_be_live = command->verb == VERB_FREE || command->verb == VERB_REALLOC;
    if (is_live != must_be_live)
        return REJECT(loader, "'%.40s' is %s", command->name, is_live ? "in use" : "not allocated");
    if (command->new_name)
        return add_renaming(loader, command, name);
    return add_step(loader, command, name) && (command->verb != VERB_FREE || retire(loader, name));
}

static bool header_is_whole(Loader *loader) {
    const unsigned count = loader->header_numbers;
    return count == 0 || count == SHORT_HEADER || count == LONG_HEADER ||
           REJECT(loader, "a .rep file starts with two numbers or four, but this has %u", count);
}

static bool add_line(Loader *loader) {
    LineReader *const reader = &loader->reader;
    const bool at_start = loader->trace->step_count == 0;
    if (at_start && !loader->is_recording && !read_version(loader))
        return false;
    if (loader->is_recording && reader->unfinished) {
        loader->trace->cut_line = reader->number;
        return true;
    }
    const unsigned numbers = at_start && !loader->is_recording ? numbers_in(reader->text) : 0;
    loader->header_numbers += numbers;
    if (numbers != 0)
        return loader->header_numbers <= LONG_HEADER || header_is_whole(loader);
    Command command;
    if (!command_parse(&command, reader->text,
                       loader->header_numbers ? DIALECT_REP : DIALECT_TRACE))
        return REJECT(loader, "%s", command.problem);
    return command.verb == VERB_NONE || (header_is_whole(loader) && add_command(loader, &command));
}

static bool add_lines(Loader *loader, bool (*stop)(void)) {
    LineStatus status;
    while ((status = line_read(&loader->reader)) == LINE_OK) {
        if (stop && stop())
            return fail(loader, "stopped");
        if (!add_line(loader))
            return false;
    }
    if (status == LINE_END)
        return header_is_whole(loader);
    loader->error->is_bad_input = status != LINE_UNREADABLE;
    return REJECT(loader, "%s", line_problem(&loader->reader, status));
}

bool trace_load(Trace *trace, int file, bool (*stop)(void), TraceError *error) {
    *trace = (Trace){0};
    *error = (TraceError){.is_bad_input = true};
    Loader loader = {.trace = trace, .error = error, .reader.file = file};
    const bool loaded = add_lines(&loader, stop);
    error->line = loader.reader.number;
    trace->names = loader.names.text;
    free(loader.names.entries);
    free(loader.idle_slots);
    if (!loaded)
        trace_release(trace);
    return loaded;
}

void trace_release(Trace *trace) {
    free(trace->steps);
    free(trace->names);
    *trace = (Trace){0};
}
