/* The textbook allocator as a Heap. It has neither realloc nor aligned requests, so they are built
 * here on its alloc and free, as its user would build them. */
#ifndef CLI_TEXTBOOK_HEAP_H
#define CLI_TEXTBOOK_HEAP_H

#include "ackerman.h"
#include "classic/textbook.h"

Heap textbook_heap(Textbook *allocator);

/* The header of the block that holds a pointer from that heap. */
BlockHeader *textbook_heap_header(void *block);

/* What that heap asks of the textbook allocator for an aligned request. */
size_t textbook_heap_padded(size_t alignment, size_t size);

#endif
