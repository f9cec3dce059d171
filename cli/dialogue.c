#include "cli/dialogue.h"

#include "cli/options.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

void dialogue_start(Dialogue *dialogue) {
    *dialogue = (Dialogue){
        .reader.file = STDIN_FILENO, .on_terminal = isatty(STDIN_FILENO), .was_empty = true};
    dialogue->cursor = dialogue->reader.text;
}

static bool next_line(Dialogue *dialogue, const char *prompt) {
    LineReader *const reader = &dialogue->reader;
    if (dialogue->on_terminal)
        fputs(prompt, stderr);
    const LineStatus status = stop_requested() ? LINE_UNREADABLE : line_read(reader);
    if (status == LINE_OK) {
        for (char *comma = reader->text; (comma = strchr(comma, ','));)
            *comma = ' ';
        dialogue->cursor = reader->text;
        return true;
    }
    if (status != LINE_END)
        dialogue->outcome =
            fail(status == LINE_UNREADABLE ? OUTCOME_FAILED : OUTCOME_BAD_USAGE,
                 "line %" PRIu64 ": %s", reader->number, line_problem(reader, status));
    if (dialogue->on_terminal && dialogue->outcome == OUTCOME_BAD_USAGE)
        line_skip(reader);
    else if (dialogue->on_terminal)
        fputc('\n', stderr);
    return false;
}

/* False at the end of the input, or after an error. */
static bool next_number(Dialogue *dialogue, const char *prompt, uint32_t *number) {
    const char *word;
    while (!(word = line_word(&dialogue->cursor)))
        if (!next_line(dialogue, prompt))
            return false;
    dialogue->was_empty = false;
    uint64_t value = 0;
    const NumberStatus status = line_number(word, strlen(word), UINT32_MAX, &value);
    if (status != NUMBER_OK)
        dialogue->outcome =
            fail(OUTCOME_BAD_USAGE, "line %" PRIu64 ": '%.40s' is %s", dialogue->reader.number,
                 word, status == NUMBER_TOO_LARGE ? "too large" : "not a whole number");
    *number = (uint32_t)value;
    return status == NUMBER_OK;
}

static bool next_pair(Dialogue *dialogue, uint32_t *n, uint32_t *m) {
    dialogue->outcome = OUTCOME_OK;
    if (!next_number(dialogue, "n (1 to 3; 0 quits): ", n) || *n == 0)
        return false;
    if (!next_number(dialogue, "m (1 to 8; 0 quits): ", m)) {
        if (dialogue->outcome == OUTCOME_OK && !dialogue->on_terminal)
            dialogue->outcome =
                fail(OUTCOME_BAD_USAGE, "the input ends after n = %" PRIu32 ", with no m", *n);
        return false;
    }
    if (*m == 0)
        return false;
    dialogue->outcome = check_depth(*n, *m);
    return dialogue->outcome == OUTCOME_OK;
}

bool dialogue_next(Dialogue *dialogue, uint32_t *n, uint32_t *m) {
    while (!next_pair(dialogue, n, m)) {
        if (!dialogue->on_terminal || dialogue->outcome != OUTCOME_BAD_USAGE)
            return false;
        *dialogue->cursor = '\0';
    }
    return true;
}
