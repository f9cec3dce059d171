/* smalloc: one interface, and two libraries, libsmalloc_first_fit.a and libsmalloc.a (buddy). */
#ifndef SMALLOC_H
#define SMALLOC_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* NULL for a size of 0 or over 10^8, or if the system has no memory. */
void *smalloc(size_t size);
void *scalloc(size_t num, size_t size);

/* Ignores NULL, and a block that is already free. */
void sfree(void *p);

/* Allocates if `oldp` is NULL. Never shrinks a block of the heap. A failure leaves it alone. */
void *srealloc(void *oldp, size_t size);

/* Bytes are counted without headers. "Allocated" means free and used together. */
size_t _num_free_blocks(void);
size_t _num_free_bytes(void);
size_t _num_allocated_blocks(void);
size_t _num_allocated_bytes(void);
size_t _num_meta_data_bytes(void);
size_t _size_meta_data(void);

#ifdef __cplusplus
}
#endif
#endif
