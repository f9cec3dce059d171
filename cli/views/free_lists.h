#ifndef CLI_VIEWS_FREE_LISTS_H
#define CLI_VIEWS_FREE_LISTS_H

#include "cli/measure.h"

#include <stdio.h>

/* Prints how many blocks of each order are free and parked, at peak use and at the end. */
Outcome free_lists_print(FILE *out, const Job *job, const Measurement *measurement);

#endif
