/* BUDDY_TRACE=FILE: writes each call as a line of a trace. */
#ifndef MALLOC_RECORDER_H
#define MALLOC_RECORDER_H

#include <stdbool.h>
#include <stddef.h>

/* False once it is settled that nothing is recorded. If true, the lock is now held, and
 * recorder_end must follow the call: that puts the lines of all threads in one valid order. */
bool recorder_begin(void);

/* `old` was freed or resized, and `block` is new; either may be NULL. An alignment of 1 is none. */
void recorder_end(const void *old, const void *block, size_t alignment, size_t size);

/* For the library's constructor and destructor. */
void recorder_at_start(void);
void recorder_at_exit(void);

#endif
