/* A hash table from addresses to numbers, in mapped memory. The caller holds the lock. */
#ifndef MALLOC_TABLE_H
#define MALLOC_TABLE_H

#include "malloc/os.h"

typedef struct {
    const void *address; /* NULL in an empty entry */
    uint64_t value;      /* never 0 */
} Entry;

/* Starts as all zeros. */
typedef struct {
    Entry *entries;
    size_t count, capacity; /* the capacity is a power of two */
} Table;

/* False if memory runs out, which cannot happen straight after a table_take. */
bool table_put(Table *table, const void *address, uint64_t value);

/* Removes an entry, and returns its value. 0 for an address that is not there. */
uint64_t table_take(Table *table, const void *address);

void table_clear(Table *table);

#endif
