/* Sharing memtest's process with someone else's code, which may print, crash or never return. */
#ifndef BACKENDS_GUEST_H
#define BACKENDS_GUEST_H

/* From now on, Ctrl-C ends the process at once, and a crash gets a word of advice. */
void guest_arrive(void);

/* While there are more of the first than of the second, standard output is dropped. */
void guest_mute(void);
void guest_unmute(void);

#endif
