/* A heap's blocks at one moment, with the names of the live ones, and how they look as text. */
#ifndef CLI_VIEWS_LAYOUT_H
#define CLI_VIEWS_LAYOUT_H

#include "backends/under_test.h"
#include "text/size.h"

typedef struct {
    BuddyBlock block;
    Text name; /* empty unless it is live */
} Box;

/* Starts as all zeros. Its owner frees `boxes`. */
typedef struct {
    Box *boxes;
    size_t count, capacity;
} Layout;

/* A block that is live in `before` too, at the same offset, keeps its name. False if memory runs
 * out. */
bool layout_take(Layout *layout, const AllocatorUnderTest *allocator, const Layout *before);

/* The box that holds `offset`. */
Box *layout_box_at(const Layout *layout, uint64_t offset);

typedef enum { PLAIN, COLOURED } Ink;

/* Draws the boxes from offset `from` to offset `to`, and as many neighbours as fit beside them. */
void layout_draw(FILE *out, const Layout *layout, uint64_t from, uint64_t to, Ink ink);

/* Lists the free or the parked blocks by size, under `title`. Prints nothing if there are none. */
void layout_list(FILE *out, const Layout *layout, BuddyBlockState state, const char *title);

#endif
