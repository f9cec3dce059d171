/* Sharing memtest's process with someone else's code, which may print, crash or never return. */
#ifndef BACKENDS_PLUGIN_GUARD_H
#define BACKENDS_PLUGIN_GUARD_H

/* From now on, Ctrl-C ends the process at once, and a crash gets a word of advice. */
void plugin_guard_start(void);

/* While there are more of the first than of the second, standard output is dropped. */
void plugin_guard_mute(void);
void plugin_guard_unmute(void);

#endif
