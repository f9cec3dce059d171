/* Fields of CSV. */
#ifndef CLI_VIEWS_CSV_H
#define CLI_VIEWS_CSV_H

/* Writes `text` on standard output, in quotes if it needs them. */
void csv_text(const char *text);

#endif
