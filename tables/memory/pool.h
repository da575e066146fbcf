/* The nodes of one table: blocks of a power of two bytes, from a cache line to half a page.
 *
 * Threads: the table's writer. Every call takes constant time, unless a reader has stalled. */
#ifndef SF_TABLES_MEMORY_POOL_H
#define SF_TABLES_MEMORY_POOL_H

#include "tables/memory/slab.h"
#include "tables/reclaimer.h"

#define SF_BLOCK_SIZES 6

struct sf_pool {
    struct sf_slabs slabs[SF_BLOCK_SIZES]; /* those with a free block first */
    size_t bytes, used_bytes, retired_bytes;

    /* Retired blocks gather in one batch while the other waits out its grace period. */
    struct sf_reclaimer *reclaimer;
    struct sf_slab *batches[2];
    unsigned gathering;
    uint64_t token;
};

void sf_pool_init(struct sf_pool *pool, struct sf_reclaimer *reclaimer);

/* Frees every block, when no reader still holds one. */
void sf_pool_destroy(struct sf_pool *pool);

/* A zeroed block, or NULL. */
void *sf_pool_allocate(struct sf_pool *pool, size_t bytes);

/* For a block that no reader has seen. */
void sf_pool_free(struct sf_pool *pool, void *block);

/* For one that readers may hold. It must be out of their reach by the next sf_pool_collect. */
void sf_pool_retire(struct sf_pool *pool, void *block);

/* Frees the retired blocks whose grace period is over, and starts that of the others. */
void sf_pool_collect(struct sf_pool *pool);

/* Whether more may be retired. As sf_grace_admits, it collects and if need be waits. */
bool sf_pool_admits(struct sf_pool *pool);

#endif
