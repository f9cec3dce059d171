/* A lock that nobody holds across a fork.
 *
 * A malloc that locks itself before a fork can deadlock: the fork goes on to take other locks, in
 * other handlers and inside libc, and their holders may be waiting to allocate. So we take none. A
 * lock that some thread held at the instant of the fork is still held in the child, where that
 * thread does not exist. The child can tell, and leaves alone whatever the lock guards. */
#ifndef MALLOC_LOCK_H
#define MALLOC_LOCK_H

#include "malloc/os.h"

/* Starts as zero. */
typedef struct {
    _Atomic uint32_t word;
} Lock;

/* Waits for the lock. False, without it, if it was lost in a fork. */
__attribute__((warn_unused_result)) bool lock_take(Lock *lock);

/* False, without it, also if another thread has it. */
__attribute__((warn_unused_result)) bool lock_try(Lock *lock);

typedef bool LockTaker(Lock *lock); /* one of those two */

/* Takes over a lost lock, for a caller who can mend what it guards. False if another thread has. */
bool lock_adopt(Lock *lock);

void lock_release(Lock *lock);

/* For the library's constructor. */
void lock_at_start(void);

#endif
