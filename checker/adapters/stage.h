/* How far a run of calls has come. make_calls.c prints these numbers, and the checker reads them.
 * This header is installed beside make_calls.c. */
#ifndef CHECKER_ADAPTERS_STAGE_H
#define CHECKER_ADAPTERS_STAGE_H

typedef enum {
    STAGE_LOADING,
    STAGE_CREATING,
    STAGE_CALLING,
    STAGE_TOUCHING,
    STAGE_DESTROYING,
    STAGE_DONE
} Stage;

#endif
