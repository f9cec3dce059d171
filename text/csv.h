/* Fields of CSV. */
#ifndef TEXT_CSV_H
#define TEXT_CSV_H

/* Writes `text` on standard output, in quotes if it needs them. */
void csv_text(const char *text);

#endif
