/* Memory for readers: zeroed, aligned to a cache line, and resident, so that no lookup faults. */
#ifndef SF_PAGES_H
#define SF_PAGES_H

#include <stddef.h>

#define SF_CACHE_LINE 64
#define SF_HUGE_PAGE ((size_t)2 << 20)

/* The size that an allocation of `bytes` really has. */
size_t sf_pages_round(size_t bytes);

/* From half a huge page up, the memory is in huge pages if the kernel has any. NULL on failure. */
void *sf_pages_allocate(size_t bytes);

/* `bytes` is what was asked for. `memory` may be NULL. */
void sf_pages_free(void *memory, size_t bytes);

#endif
