/* Prints measurements on standard output. */
#ifndef CLI_VIEWS_REPORT_H
#define CLI_VIEWS_REPORT_H

#include "cli/measure.h"

typedef enum { FORMAT_TABLE, FORMAT_SWEEP, FORMAT_SENTENCES, FORMAT_CSV } Format;

void report_heading(Format format, const Options *options, const Job *job,
                    const Measurement *measurements);
void report_job(Format format, const Options *options, const Job *job,
                const Measurement *measurements);

#endif
