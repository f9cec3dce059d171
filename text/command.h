/* One line of a trace, as both vmm and memtest read it. Allocates nothing. */
#ifndef TEXT_COMMAND_H
#define TEXT_COMMAND_H

#include <stdbool.h>
#include <stddef.h>

#define COMMAND_MAX_ALIGNMENT ((size_t)1 << 30)

typedef enum { VERB_NONE, VERB_MALLOC, VERB_FREE, VERB_REALLOC, VERB_ALIGNED_ALLOC } Verb;

typedef enum {
    DIALECT_VMM,   /* malloc and free */
    DIALECT_TRACE, /* also realloc, aligned_alloc, and calloc, which is read as a malloc */
    DIALECT_REP    /* the malloc lab's a, r and f */
} Dialect;

typedef struct {
    Verb verb;            /* VERB_NONE for a blank line or a comment */
    const char *name;     /* points into the line */
    const char *new_name; /* likewise, for a realloc that gives one; otherwise NULL */
    size_t alignment;
    size_t size;
    char problem[160];
} Command;

/* As a trace spells it. */
const char *verb_name(Verb verb);

/* Cuts `line` into words. If it is bad, returns false with the cause in `problem`. */
bool command_parse(Command *command, char *line, Dialect dialect);

#endif
