/* Every number that tunes the drop-in malloc, and why it is what it is. Sizes are in bytes. */
#ifndef MALLOC_TUNING_H
#define MALLOC_TUNING_H

enum {
    /* ---- Which way a request goes ---- */
    SMALL_BITS = 18,        /* slabs serve up to 2^18 bytes, since they are quicker than pages */
    LARGE_LIMIT = 32 << 20, /* above this, a mapping costs little beside touching its pages */
    DENSE_LIMIT = 8 << 10,  /* programs use all of so short a block, so huge pages waste nothing */
    HEADROOM_SHARE = 4,     /* a long block that realloc moves gets a quarter more, to grow into */

    /* ---- Threads ---- */
    MOST_ARENAS = 16,  /* each has a slab for every size in use, which adds up over many */
    HEAPS_TO_TRY = 16, /* for a new thread; trying them all would take quadratic time */
    LOCK_SPINS = 1000, /* most holders of a lock are done sooner than a sleeper wakes */

    /* ---- Caches and slabs ---- */
    CACHED_LIMIT = 32 << 10, /* on one stack of a cache; sleeping threads would hold too much */
    MOST_CACHED = 64,        /* blocks on one stack; with more, the stacks take too many pages */
    FIRST_REFILL = 512,      /* keeps threads that share a slab off each other's cache lines */
    LEAST_SLAB_BLOCKS = 4,   /* with fewer, most calls would make or remove a slab */
    SLAB_WASTE_SHARE = 16,   /* a slab's unused end is at most a 16th of it */

    /* ---- Regions. Mapped addresses count against limits, whether or not they are used. ---- */
    LEAST_REGION = 256 << 10,   /* so that mlockall still works under its usual limit */
    MOST_REGION = 1 << 30,      /* larger ones would hardly make the regions fewer */
    GROWTH_SHARE = 2,           /* a new region adds half, which keeps the regions few */
    SCARCE_GROWTH_SHARE = 8,    /* under a limit it adds an eighth, which leaves less unused */
    HUGE_PAGES_AFTER = 8 << 20, /* of dense slabs; a huge page would be much of a smaller heap */
    SHORTEN_SHARE = 16, /* a region's end is unmapped for a request of up to 16 times its size */

    /* ---- Idle pages. Faulting one in again is slow, so some are kept. ---- */
    PERIOD_MILLISECONDS = 1000, /* a page that has been idle for a whole period goes back */
    ALLOWANCE = 32 << 20,       /* shared by all arenas, so that small swings purge nothing */
    IDLE_SHARE = 2,             /* besides that, an arena may keep half as much as it uses */
    LEAST_ALLOWANCE = 1 << 20,  /* while it takes fresh pages, idle ones add to the peak: so it */
    GROWING_IDLE_SHARE = 64,    /* keeps just that, a 64th of what it uses, */
    GROWING_LEARNED_SHARE = 8,  /* and an eighth of what it has learned to keep */
    MOST_LEARNED = 1 << 30,     /* for a program that wants purged pages again at once */
    GROWTH_STEP = 8 << 20,      /* of fresh pages, after which resting arenas give theirs back */
    RESTING_SHARE = 4,          /* "resting": unused lately, with 4 times as much idle as in use */
};

#endif
