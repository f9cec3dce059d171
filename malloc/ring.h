/* A doubly linked ring. Its members embed a Link as their first field. */
#ifndef MALLOC_RING_H
#define MALLOC_RING_H

#include <stddef.h>

typedef struct Link {
    struct Link *next, *previous; /* NULL while in no ring */
} Link;

/* `*first` is NULL for an empty ring. */
static inline void ring_append(Link **first, Link *link) {
    if (!*first)
        *first = link->previous = link;
    link->next = *first;
    link->previous = (*first)->previous;
    link->previous->next = link->next->previous = link;
}

static inline void ring_remove(Link **first, Link *link) {
    link->previous->next = link->next;
    link->next->previous = link->previous;
    if (*first == link)
        *first = link->next == link ? NULL : link->next;
    *link = (Link){NULL, NULL};
}

#endif
