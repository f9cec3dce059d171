#ifndef CLI_VIEWS_MAP_H
#define CLI_VIEWS_MAP_H

#include "cli/measure.h"

/* Saves a picture of the heap. A file that is there already is replaced whole, or not at all. */
Outcome map_save(const char *path, const Job *job, const Measurement *measurement);

#endif
