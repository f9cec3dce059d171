#include "text/command.h"

#include "text/lines.h"
#include "text/size.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static const struct {
    const char *verbs[VERB_ALIGNED_ALLOC + 1];
    const char *listed;
} dialects[] = {
    [DIALECT_VMM] = {{NULL, "malloc", "free"}, "malloc or free"},
    [DIALECT_TRACE] = {{NULL, "malloc", "free", "realloc", "aligned_alloc"},
                       "malloc, calloc, free, realloc or aligned_alloc"},
    [DIALECT_REP] = {{NULL, "a", "f", "r"}, "a, r or f"},
};

#define FAIL(command, ...)                                                                         \
    (snprintf((command)->problem, sizeof(command)->problem, __VA_ARGS__), false)

const char *verb_name(Verb verb) {
    return dialects[DIALECT_TRACE].verbs[verb];
}

static Verb find_verb(const char *word, Dialect dialect) {
    for (Verb verb = VERB_MALLOC; verb <= VERB_ALIGNED_ALLOC; verb++)
        if (dialects[dialect].verbs[verb] && strcasecmp(word, dialects[dialect].verbs[verb]) == 0)
            return verb;
    return VERB_NONE;
}

static bool parse_bytes(Command *command, char **line, const char *what, size_t limit,
                        size_t *bytes) {
    const char *const word = line_word(line);
    if (!word)
        return FAIL(command, "the %s is missing", what);
    const SizeStatus status = size_read(word, limit, bytes);
    if (status == SIZE_TOO_LARGE)
        return FAIL(command, "bad %s '%.40s': the limit is %zu", what, word, limit);
    return status == SIZE_OK ||
           FAIL(command, "bad %s '%.40s': expected a whole number of bytes, such as 100 or 9K",
                what, word);
}

static bool parse_size(Command *command, char **line, bool has_count) {
    size_t count = 1;
    if ((has_count && !parse_bytes(command, line, "count", PTRDIFF_MAX, &count)) ||
        !parse_bytes(command, line, "size", PTRDIFF_MAX / (count != 0 ? count : 1), &command->size))
        return false;
    command->size *= count;
    return true;
}

bool command_parse(Command *command, char *line, Dialect dialect) {
    const char *word = line_word(&line);
    const bool is_calloc = word && dialect == DIALECT_TRACE && strcasecmp(word, "calloc") == 0;
    command->verb = word ? find_verb(is_calloc ? "malloc" : word, dialect) : VERB_NONE;
    command->alignment = 1;
    command->size = 0;
    command->new_name = NULL;
    if (!word)
        return true;
    if (command->verb == VERB_NONE)
        return FAIL(command, "unknown verb '%.40s': expected %s", word, dialects[dialect].listed);
    command->name = line_word(&line);
    if (!command->name)
        return FAIL(command, "the name is missing");
    if (command->verb == VERB_ALIGNED_ALLOC &&
        !parse_bytes(command, &line, "alignment", COMMAND_MAX_ALIGNMENT, &command->alignment))
        return false;
    if (command->alignment == 0 || (command->alignment & (command->alignment - 1)) != 0)
        return FAIL(command, "bad alignment %zu: expected a power of two", command->alignment);
    if (command->verb != VERB_FREE && !parse_size(command, &line, is_calloc))
        return false;
    if (command->verb == VERB_REALLOC && dialect == DIALECT_TRACE)
        command->new_name = line_word(&line);
    word = line_word(&line);
    return !word || FAIL(command, "unexpected '%.40s' at the end of the line", word);
}
