#include "control/ports/pools.h"

#include <rte_errno.h>
#include <rte_mbuf.h>

#define MOST_POOLS 128
#define CACHE_SIZE 256

static struct pool {
    struct rte_mempool *mbufs;
    int node;
    unsigned room;
    unsigned unreserved;
} pools[MOST_POOLS];
static unsigned pool_count;

static struct pool *create_pool(int node, unsigned room, unsigned count, struct sf_error *error)
{
    if (pool_count == MOST_POOLS) {
        sf_error_set(error, "more than %d packet pools", MOST_POOLS);
        return NULL;
    }
    /* An lcore's cache holds up to half as much again as its size. One less than a power of two
     * fills the pool's ring, so that setting it up touches every page. */
    unsigned cached = rte_lcore_count() * CACHE_SIZE * 2;
    unsigned size = rte_align32pow2(count + cached + 1) - 1;
    char name[RTE_MEMPOOL_NAMESIZE];
    snprintf(name, sizeof(name), "packets%u", pool_count);
    struct rte_mempool *mbufs =
        rte_pktmbuf_pool_create(name, size, CACHE_SIZE, 0, RTE_PKTMBUF_HEADROOM + room, node);
    if (!mbufs) {
        sf_error_set(error,
                     "cannot get %u packet buffers of %u bytes: %s; reserve more huge pages, or "
                     "without them raise the EAL's -m",
                     size, room, rte_strerror(rte_errno));
        return NULL;
    }
    pools[pool_count] = (struct pool){mbufs, node, room, size - cached};
    return &pools[pool_count++];
}

struct rte_mempool *sf_pool_reserve(int node, unsigned room, unsigned count, struct sf_error *error)
{
    struct pool *pool = NULL;
    for (unsigned i = 0; i < pool_count && !pool; i++)
        if (pools[i].node == node && pools[i].room == room && pools[i].unreserved >= count)
            pool = &pools[i];
    if (!pool)
        pool = create_pool(node, room, count, error);
    if (!pool)
        return NULL;
    pool->unreserved -= count;
    return pool->mbufs;
}

void sf_pool_release(struct rte_mempool *pool, unsigned count)
{
    for (unsigned i = 0; i < pool_count; i++)
        if (pools[i].mbufs == pool)
            pools[i].unreserved += count;
}

struct sf_pool_stats sf_pool_stats(void)
{
    struct sf_pool_stats stats = {0};
    for (unsigned i = 0; i < pool_count; i++) {
        stats.total += pools[i].mbufs->size;
        stats.in_use += rte_mempool_in_use_count(pools[i].mbufs);
    }
    return stats;
}
