#include "malloc/lock.h"

#include <pthread.h>
#include <stdatomic.h>

/* A held lock's word is the generation of the holder's process, which is even, plus this bit. */
enum { HAS_WAITERS = 1 };

static _Atomic uint32_t last_generation;
static _Atomic uint32_t forking_generation; /* of the process that last began a fork */

/* Holds this process's generation, and reads 0 in a new child. */
static _Atomic(_Atomic uint32_t *) generation_page;

static OUT_OF_LINE _Atomic uint32_t *find_generation_page(void) {
    static _Atomic uint32_t stand_in; /* for kernels before 4.14, cleared by our fork handler */
    _Atomic uint32_t *const mapped = os_map_wiped_on_fork();
    _Atomic uint32_t *first = NULL;
    if (!atomic_compare_exchange_strong(&generation_page, &first, mapped ? mapped : &stand_in) &&
        mapped)
        os_unmap((void *)mapped, os_page_size());
    return generation_page;
}

static OUT_OF_LINE void begin_generation(_Atomic uint32_t *page) {
    uint32_t none = 0;
    atomic_compare_exchange_strong(page, &none, atomic_fetch_add(&last_generation, 2) + 2);
}

static inline uint32_t generation(void) {
    _Atomic uint32_t *page = atomic_load(&generation_page);
    if (RARELY(!page))
        page = find_generation_page();
    if (RARELY(atomic_load(page) == 0))
        begin_generation(page);
    return atomic_load(page);
}

static bool is_lost(uint32_t word) {
    return word != 0 && (word & ~(uint32_t)HAS_WAITERS) != generation();
}

static OUT_OF_LINE bool wait_for(Lock *lock) {
    const uint32_t ours = generation();
    for (unsigned tries = 0;; tries++) {
        uint32_t seen = atomic_load(&lock->word);
        const uint32_t held = tries < LOCK_SPINS ? ours : ours | HAS_WAITERS;
        if (seen == 0 && atomic_compare_exchange_strong(&lock->word, &seen, held))
            return true;
        if (is_lost(seen))
            return false;
        if (seen != 0 && tries >= LOCK_SPINS &&
            atomic_compare_exchange_strong(&lock->word, &seen, held))
            os_wait(&lock->word, held);
    }
}

bool lock_try(Lock *lock) {
    uint32_t none = 0;
    return atomic_compare_exchange_strong(&lock->word, &none, generation());
}

bool lock_take(Lock *lock) {
    return lock_try(lock) || wait_for(lock);
}

bool lock_adopt(Lock *lock) {
    uint32_t seen = atomic_load(&lock->word);
    return is_lost(seen) && atomic_compare_exchange_strong(&lock->word, &seen, generation());
}

void lock_release(Lock *lock) {
    if (RARELY(atomic_exchange(&lock->word, 0) & HAS_WAITERS))
        os_wake(&lock->word);
}

static void before_fork(void) {
    forking_generation = generation();
}

/* For systems that do not wipe the page. An earlier handler may have begun a generation already. */
static void in_child(void) {
    if (generation() == forking_generation)
        *generation_page = 0;
}

void lock_at_start(void) {
    pthread_atfork(before_fork, NULL, in_child);
}
