/* Memory for the slabs' records, which lie apart from all that a program is given. The caller holds
 * the arena's lock. */
#ifndef MALLOC_RECORDS_H
#define MALLOC_RECORDS_H

#include "malloc/arena.h"

/* A few KiB at most, on cache lines of their own. NULL if memory runs out. */
void *records_alloc(Arena *arena, size_t size);
void records_free(Arena *arena, void *record);

#endif
