/* Runs a script in this process, and judges the allocator from outside, by addresses alone. A fault
 * is only what no correct allocator does, whatever its design. */
#ifndef CLI_CHECK_JUDGE_H
#define CLI_CHECK_JUDGE_H

#include "cli/check/script.h"

#include <signal.h>

typedef enum {
    FAULT_NONE,
    FAULT_NO_HEAP,  /* it could not be created */
    FAULT_OVERLAP,  /* with the block `other` */
    FAULT_CONTENTS, /* of the block `other` changed, at byte `amount` */
    FAULT_OVERFULL, /* `amount` bytes are live, which is over twice the memory size */
    FAULT_REFUSED,  /* though nothing is live, and a new heap serves as much */
    FAULT_MISALIGNED,
    FAULT_UNLOADABLE, /* see `problem` */
    /* These three are seen from outside the process, by trial.c. */
    FAULT_CRASH, /* by the signal `amount` */
    FAULT_EXIT,  /* with the status `amount` */
    FAULT_HANG,
    FAULT_KINDS
} Fault;

typedef enum {
    STAGE_LOADING,
    STAGE_CREATING,
    STAGE_CALLING,
    STAGE_TOUCHING,
    STAGE_DESTROYING,
    STAGE_DONE
} Stage;

/* Kept up to date as the script runs, so that it says where a crash came. */
typedef struct {
    volatile Stage stage;
    volatile sig_atomic_t progress;  /* changes with each stage */
    volatile sig_atomic_t must_stop; /* set from outside; the script then ends after this call */
    volatile size_t call;
    volatile uint32_t other;
    Fault fault;
    uint64_t amount;
    bool is_unfinished; /* it was told to stop */
    bool is_misaligned; /* some block was, whether or not that is a fault */
    bool has_realloc;
    bool last_was_served;
    uint64_t served_bytes; /* before the first refusal */
    double seconds;        /* for all the calls, by judge_time */
    char problem[600];
} Finding;

/* The finding starts as all zeros. */
void judge_script(const Script *script, Finding *finding);

/* Only times a script, which must free all that it allocates: the best of several runs. */
void judge_time(const Script *script, Finding *finding);

#endif
