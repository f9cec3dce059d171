/* Writes self-contained SVG documents. */
#ifndef CLI_VIEWS_SVG_H
#define CLI_VIEWS_SVG_H

#include "process/outcome.h"

#include <stdio.h>

enum { SVG_WIDTH = 960, SVG_MARGIN = 20 };

typedef struct {
    const char *title, *subject; /* our words, and then someone else's */
    int height;
    void (*draw)(FILE *out, const void *data);
    const void *data;
} Drawing;

/* Says so if it cannot, and an old file then stays as it was. */
Outcome svg_save(const char *path, const Drawing *drawing);

/* Says so now, and not after a long run, if svg_save is sure to fail. */
Outcome svg_check_path(const char *path);

/* Writes at most `most` characters of someone else's text, none of which can become markup. */
void svg_text(FILE *out, const char *text, size_t most);

void svg_open_text(FILE *out, double x, double y, const char *attributes);
void svg_label(FILE *out, double x, double y, const char *attributes, const char *text);
void svg_rectangle(FILE *out, double x, double y, double width, double height, const char *fill,
                   const char *attributes);

#endif
