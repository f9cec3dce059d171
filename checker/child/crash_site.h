/* Where and why an allocator's process ended: the line in its source, and what was said. */
#ifndef CHECKER_CHILD_CRASH_SITE_H
#define CHECKER_CHILD_CRASH_SITE_H

#include "checker/judge/judge.h"

/* In the allocator's thread: from now on, a crash notes its place in `site` first. `path` is the
 * allocator's file. Only glibc tells the place. */
void crash_site_watch(CrashSite *site, const char *path);

/* The same, from any signal handler in that thread. */
void crash_site_note(void);

/* Takes the words of an exception or a failed assertion from the end of the error output. */
void crash_site_read_words(CrashSite *site, const char *errors);

/* Turns the frames into a file and a line, if the allocator has them and addr2line is there. */
void crash_site_look_up(CrashSite *site, const char *path);

/* Takes "path:line" as the place, unless there is one, or it lies in a library or in our adapters.
 */
void crash_site_offer_place(CrashSite *site, const char *text);

/* Copies one line of someone else's text, without the characters that could steer a terminal. */
void copy_line(char *to, size_t size, const char *from);

/* The last place where `word` stands in `text`, or NULL. */
const char *last_of(const char *text, const char *word);

#endif
