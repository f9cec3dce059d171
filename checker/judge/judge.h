/* Runs a script in this process, and judges the allocator from outside, by addresses alone. A fault
 * is only what no correct allocator does, whatever its design. */
#ifndef CHECKER_JUDGE_JUDGE_H
#define CHECKER_JUDGE_JUDGE_H

#include "checker/adapters/stage.h"
#include "checker/calls/script.h"

#include <signal.h>

typedef enum {
    FAULT_NONE,
    FAULT_NO_HEAP,  /* it could not be created */
    FAULT_OVERLAP,  /* with the block `other` */
    FAULT_CONTENTS, /* of the block `other` changed, at byte `amount` */
    FAULT_OVERFULL, /* `amount` bytes are live, which is over twice the memory size */
    FAULT_SPREAD,   /* the blocks span `amount` bytes, which is over four times the memory size */
    FAULT_REFUSED,  /* though it had to be served */
    FAULT_MISALIGNED,
    FAULT_UNLOADABLE, /* see `problem` */
    /* These are seen from outside the process, by trial.c. */
    FAULT_BAD_ACCESS, /* which only a sanitizer sees */
    FAULT_CRASH,      /* by the signal `amount` */
    FAULT_EXIT,       /* with the status `amount` */
    FAULT_HANG,
    FAULT_KINDS
} Fault;

/* Why the request that is being made must be served. */
typedef enum {
    MAY_REFUSE,
    MUST_SERVE_AS_FIRST, /* it is a new heap's first, and for one basic block */
    MUST_SERVE_AS_EMPTY, /* nothing is live, and a new heap serves as much */
    MUST_SERVE_AS_FREED  /* all requests had this size, and more of them have been live at once */
} WhyItMustServe;

enum { MOST_FRAMES = 48 };

/* Where a process ended. */
typedef struct {
    uintptr_t frames[MOST_FRAMES]; /* offsets in the allocator's file, the innermost first */
    size_t frame_count;
    bool is_recursion; /* the stack was full */
    char place[160];   /* "file:line", once it has been looked up; or empty */
    char words[400];   /* of an exception or a failed assertion; or empty */
    char access[400];  /* a sentence about the first bad access; or empty */
} CrashSite;

typedef enum {
    SHOWN,
    NOT_SHOWN_TOO_FEW_BLOCKS, /* to make the pattern that the proof needs */
    DISPROVED,
    DISPROVED_BY_FULL_HEAP, /* which served a large request */
    DOUBTED
} Conclusion;

enum { MOST_PROOF_CALLS = 1024 };

/* What a proof has done and seen. */
typedef struct {
    Conclusion conclusion;
    size_t filled, freed, served_again; /* counts of blocks */
    size_t last_size;                   /* of the request that decided it */
    size_t distance;                    /* the least between two blocks */
    size_t call_count;
    Call calls[MOST_PROOF_CALLS]; /* so that a fault on the way can be shown as any other is */
} Evidence;

/* Kept up to date as the script runs, so that it says where a crash came. */
typedef struct {
    volatile Stage stage;
    volatile sig_atomic_t progress;  /* changes with each stage */
    volatile sig_atomic_t must_stop; /* set from outside; the script then ends after this call */
    volatile size_t call;
    volatile uint32_t other;
    volatile WhyItMustServe must_serve;
    volatile uint64_t live_room; /* what the live blocks and that request may take, if rounded up */
    Fault fault;
    uint64_t amount;
    bool is_unfinished;   /* it was told to stop */
    const char *obstacle; /* why a sanitized run did not get through its calls, or NULL */
    bool has_started;     /* that run got as far as the allocator */
    bool is_misaligned;   /* some block was, whether or not that is a fault */
    bool has_realloc;
    bool last_was_served, has_refused;
    uint64_t served_bytes; /* before the first refusal */
    uint64_t all_served_bytes;
    bool keeps_regions; /* by judge_regions */
    double seconds;     /* for all the calls, by judge_time */
    char problem[600];
    CrashSite site;
    Evidence evidence;
} Finding;

/* The finding starts as all zeros. */
void judge_script(const Script *script, Finding *finding);

/* The same in steps, for a caller that chooses its calls as it goes. The first two are false once
 * there is a fault. */
bool judge_open(const Script *script, Finding *finding);
bool judge_call(Call call);
uintptr_t judge_address_of(uint32_t block); /* 0 unless it is live */

/* Makes and destroys heaps in turn, and sees whether each gets memory that no earlier one had. */
void judge_regions(const Script *script, Finding *finding);

/* Only times a script, which must free all that it allocates: the best of several runs. */
void judge_time(const Script *script, Finding *finding);

#endif
