/* What a table comes to: who was faster, and by how much. */
#ifndef CLI_VIEWS_CONCLUSION_H
#define CLI_VIEWS_CONCLUSION_H

#include "cli/series.h"
#include "cli/views/report.h"

/* Warns of refusals. Given several allocators, compares them on the longest job that all served. */
void conclusion_print(Format format, const Options *options, const Series *series);

#endif
