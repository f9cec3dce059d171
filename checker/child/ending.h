/* Where and why an allocator's process ended: the line in its source, and what was said. */
#ifndef CHECKER_CHILD_ENDING_H
#define CHECKER_CHILD_ENDING_H

#include "checker/judge/judge.h"

/* In the allocator's thread: from now on, a crash notes its place in `ending` first. `path` is the
 * allocator's file. Only glibc tells the place. */
void ending_watch(Ending *ending, const char *path);

/* The same, from any signal handler in that thread. */
void ending_note(void);

/* Takes the words of an exception or a failed assertion from the end of the error output. */
void ending_read_words(Ending *ending, const char *errors);

/* Turns the frames into a file and a line, if the allocator has them and addr2line is there. */
void ending_look_up(Ending *ending, const char *path);

/* Takes "path:line" as the place, unless there is one, or it lies in a library or in our adapters.
 */
void ending_offer_place(Ending *ending, const char *text);

/* Copies one line of someone else's text, without the characters that could steer a terminal. */
void copy_line(char *to, size_t size, const char *from);

#endif
