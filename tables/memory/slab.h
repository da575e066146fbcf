/* A page that is cut into blocks of one size. Its record is kept apart, so that blocks fill it.
 *
 * Threads: any writer. */
#ifndef SF_TABLES_MEMORY_SLAB_H
#define SF_TABLES_MEMORY_SLAB_H

#include <stdint.h>
#include <sys/queue.h>

#include "tables/memory/pages.h"

/* Slabs lie this near sf_pages_base, so that 31 bits can number their words. */
#define SF_SLAB_REACH ((size_t)16 << 30)

/* A set of blocks has a bit for the first cache line of each. */
struct sf_slab {
    TAILQ_ENTRY(sf_slab) siblings;
    uint64_t free;
    uint64_t retired[2]; /* in each of a pool's two batches */
    struct sf_slab *next_retired[2];
    uint32_t page;
    uint32_t block_bytes;
};

TAILQ_HEAD(sf_slabs, sf_slab);

/* Sets only `page`. NULL on failure. */
struct sf_slab *sf_slab_create(void);
void sf_slab_destroy(struct sf_slab *slab);
struct sf_slab *sf_slab_of(const void *block);

static inline char *sf_slab_memory(const struct sf_slab *slab)
{
    return sf_pages_base + (size_t)slab->page * SF_PAGE;
}

/* Takes a whole list, of any length, to be destroyed by sweeps. */
void sf_slabs_abandon(struct sf_slabs *slabs);

/* Destroys a bounded number of abandoned slabs. Returns whether any are left. */
bool sf_slabs_sweep(void);

#endif
