/* Cuts a command line into options and their values, as getopt_long would, which POSIX lacks.
 * It takes "-s 1M", "-s1M", "--seed 2", "--seed=2", and any unambiguous start of a long name. */
#ifndef CLI_ARGUMENTS_H
#define CLI_ARGUMENTS_H

#include "cli/outcome.h"

#include <stddef.h>

typedef struct {
    const char *name; /* with its dashes */
    bool takes_value;
    bool is_whole; /* it cannot be cut short, so it takes no short form away from an older flag */
} Flag;

typedef struct {
    const Flag *flags;
    size_t flag_count;
    char *const *words; /* those not yet read, up to a NULL */
} Arguments;

bool arguments_remain(const Arguments *arguments);

/* Gives the next option's position among the flags, and its value or NULL; or says what is wrong.
 */
Outcome arguments_next(Arguments *arguments, size_t *position, const char **value);

#endif
