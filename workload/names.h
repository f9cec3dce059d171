/* The names in a trace, in a hash table. As in vmm, letter case does not tell names apart. */
#ifndef WORKLOAD_NAMES_H
#define WORKLOAD_NAMES_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    size_t spelling; /* where in `text` it is; 0 marks an empty entry */
    uint32_t hash;
    uint32_t value; /* the caller's; 0 in a new entry, and in one that may be forgotten */
} Name;

/* Starts as all zeros. The caller frees `entries` and `text`. */
typedef struct {
    Name *entries;
    size_t count, capacity;
    char *text;
    size_t text_size, text_capacity;
} Names;

/* Finds or adds a name. The entry is good until the next call. NULL if memory runs out. */
Name *names_entry(Names *names, const char *spelling);

#endif
