/* What a table comes to: who was faster, and by how much. */
#ifndef CLI_VIEWS_CONCLUSION_H
#define CLI_VIEWS_CONCLUSION_H

#include "cli/series.h"
#include "cli/views/report.h"

/* Two sentences that say why the times with filling differ from job to job. */
typedef struct {
    const char *cause; /* NULL if the jobs filled blocks of about the same mean size */
    char evidence[192];
} FillingNote;

FillingNote conclusion_filling_note(const Options *options, const Series *series);

/* Warns of refusals, and of unequal filling. Given several allocators, compares them on the longest
 * job that all served. */
void conclusion_print(Format format, const Options *options, const Series *series);

#endif
