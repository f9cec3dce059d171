#ifndef CLI_VIEWS_SVG_H
#define CLI_VIEWS_SVG_H

#include "cli/views/picture.h"

#include <stdio.h>

/* Draws the picture as one self-contained SVG document. */
void svg_draw(FILE *out, const Picture *picture);

#endif
