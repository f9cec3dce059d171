#include "cli/dialogue.h"

#include "cli/options.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

void dialogue_start(Dialogue *dialogue) {
    *dialogue = (Dialogue){
        .reader.file = STDIN_FILENO, .on_terminal = isatty(STDIN_FILENO), .was_empty = true};
    dialogue->cursor = dialogue->reader.text;
}

static const char help[] =
    "Type n and m, such as 2 3, to time Ackermann's function A(n, m). Each of its\n"
    "calls allocates a block, fills it, and later frees it: that is one cycle.\n"
    "With n = 3, each step of m takes four times as long; 3 8 takes seconds.\n"
    "To end, type 0, q, quit or exit. memtest --help lists the options.\n";

typedef enum { WANTED_N, WANTED_M } Wanted;

/* Turns the line's commas into spaces, and refuses it whole if it could be meant in two ways. */
static Outcome check_line(LineReader *reader, Wanted wanted) {
    reader->text[strcspn(reader->text, "#")] = '\0';
    for (char *comma = reader->text; (comma = strchr(comma, ','));) {
        if (strspn(comma + 1, "0123456789") == 3)
            return fail(OUTCOME_BAD_USAGE,
                        "line %" PRIu64 ": '%.4s' could be the end of one number or a second one; "
                        "leave out the comma, or put a space after it",
                        reader->number, comma);
        *comma = ' ';
    }
    char copy[sizeof reader->text];
    char *cursor = memcpy(copy, reader->text, sizeof copy);
    if (wanted == WANTED_M && line_word(&cursor) && line_word(&cursor))
        return fail(OUTCOME_BAD_USAGE,
                    "line %" PRIu64
                    ": expected only the m for the n on an earlier line, but there is more",
                    reader->number);
    return OUTCOME_OK;
}

static bool next_line(Dialogue *dialogue, Wanted wanted) {
    LineReader *const reader = &dialogue->reader;
    if (dialogue->on_terminal)
        fprintf(stderr,
                "%s; 0 quits, help explains): ", wanted == WANTED_N ? "n (1 to 3" : "m (1 to 8");
    const LineStatus status = stop_requested() ? LINE_UNREADABLE : line_read(reader);
    if (status == LINE_OK) {
        dialogue->cursor = reader->text;
        dialogue->outcome = check_line(reader, wanted);
        return dialogue->outcome == OUTCOME_OK;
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

/* False at the end of the input, or after an error. A word that quits counts as 0. */
static bool next_number(Dialogue *dialogue, Wanted wanted, uint32_t *number) {
    const char *word;
    while (!(word = line_word(&dialogue->cursor)) || strcasecmp(word, "help") == 0) {
        if (word) {
            dialogue->was_empty = false;
            fputs(help, stderr);
        } else if (!next_line(dialogue, wanted)) {
            return false;
        }
    }
    dialogue->was_empty = false;
    uint64_t value = 0;
    const bool quits = strcasecmp(word, "q") == 0 || strcasecmp(word, "quit") == 0 ||
                       strcasecmp(word, "exit") == 0;
    const NumberStatus status =
        quits ? NUMBER_OK : line_number(word, strlen(word), UINT32_MAX, &value);
    if (status != NUMBER_OK)
        dialogue->outcome =
            fail(OUTCOME_BAD_USAGE, "line %" PRIu64 ": '%.40s' is %s", dialogue->reader.number,
                 word, status == NUMBER_TOO_LARGE ? "too large" : "not a whole number");
    *number = (uint32_t)value;
    return status == NUMBER_OK;
}

static bool next_pair(Dialogue *dialogue, uint32_t *n, uint32_t *m) {
    dialogue->outcome = OUTCOME_OK;
    if (!next_number(dialogue, WANTED_N, n) || *n == 0)
        return false;
    if (!next_number(dialogue, WANTED_M, m)) {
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
