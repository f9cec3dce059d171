/* Reads pairs n, m from standard input. */
#ifndef CLI_DIALOGUE_H
#define CLI_DIALOGUE_H

#include "process/outcome.h"
#include "text/lines.h"

typedef struct {
    LineReader reader;
    char *cursor;     /* what is left of the current line */
    bool on_terminal; /* then it prompts, and asks again after a bad entry */
    bool was_empty;   /* no word has been seen */
    Outcome outcome;
} Dialogue;

void dialogue_start(Dialogue *dialogue);

/* False at the end, at 0, q, quit or exit, or after an error, which it reports and leaves in
 * `outcome`.
 */
bool dialogue_next(Dialogue *dialogue, uint32_t *n, uint32_t *m);

#endif
