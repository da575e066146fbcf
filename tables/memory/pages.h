/* Memory for tables: aligned to a cache line, and in huge pages if the kernel has any.
 *
 * Unmapping memory interrupts every core that runs the program. So all but the smallest blocks come
 * from one range of addresses, in which freed pages stay mapped for the next table. Only what
 * exceeds SF_SPARE_BYTES plus the memory in use goes back to the kernel.
 *
 * Threads: any writer. */
#ifndef SF_TABLES_MEMORY_PAGES_H
#define SF_TABLES_MEMORY_PAGES_H

#include <stddef.h>
#include <string.h>

#define SF_CACHE_LINE 64
#define SF_PAGE 4096
#define SF_HUGE_PAGE ((size_t)2 << 20)
#define SF_SPARE_BYTES ((size_t)128 << 20)

/* The start of the range, whose first page is all zeros for ever. */
extern char *sf_pages_base;

/* Sets sf_pages_base, the first time. False on failure. */
bool sf_pages_start(void);

/* The size that a block of `bytes` really has. */
size_t sf_pages_round(size_t bytes);

/* NULL on failure. The caller must write all that readers will read, so that none of them faults.
 * That is most of the cost, and can be spread over time. */
void *sf_pages_take(size_t bytes);

/* Likewise, but zeroed. */
static inline void *sf_pages_allocate(size_t bytes)
{
    void *memory = sf_pages_take(bytes);
    return memory ? memset(memory, 0, bytes) : NULL;
}

/* `bytes` is what was asked for. `memory` may be NULL. */
void sf_pages_free(void *memory, size_t bytes);

/* Unmaps a few pages, if too many are spare. */
void sf_pages_trim(void);

/* Unmaps every spare page. */
void sf_pages_trim_all(void);

#endif
