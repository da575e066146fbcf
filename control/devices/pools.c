#include "control/devices/pools.h"

#include <pthread.h>

#include <rte_errno.h>
#include <rte_mbuf.h>

#include "control/eal/prefault.h"
#include "dataplane/forwarding.h"

#define MOST_POOLS 128
#define CACHE_SIZE RTE_MEMPOOL_CACHE_MAX_SIZE /* so that a whole batch comes and goes within it */
#define DEVICES_BY_POOL 8

struct pool {
    struct rte_mempool *mbufs;
    int node;
    unsigned room;
    unsigned own, reserved; /* mbufs for its users to keep, and how many they have spoken for */
    unsigned transit;       /* mbufs that may be in transit besides */
};

/* Never held while a pool is made, so the control thread does not wait for that. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct pool pools[MOST_POOLS];
static unsigned pool_count;
static unsigned total_transit; /* of the devices that have joined */

/* Takes the free list once round its ring, so that no worker is the first to touch a page of it. */
static void touch_ring(struct rte_mempool *mbufs)
{
    void *objects[64];
    for (unsigned done = 0; done < 2 * mbufs->size; done += RTE_DIM(objects))
        if (rte_mempool_generic_get(mbufs, objects, RTE_DIM(objects), NULL) == 0)
            rte_mempool_generic_put(mbufs, objects, RTE_DIM(objects), NULL);
}

/* Makes and lists the pool that `plan` describes. */
static struct rte_mempool *create(struct pool plan, unsigned waiting, struct sf_error *error)
{
    static _Atomic unsigned names;
    char name[RTE_MEMPOOL_NAMESIZE];
    snprintf(name, sizeof(name), "packets%u", names++);
    /* An lcore's cache holds up to twice its nominal size. */
    unsigned size = plan.own + plan.transit + waiting + rte_lcore_count() * CACHE_SIZE * 2;
    plan.mbufs = rte_pktmbuf_pool_create(name, size, CACHE_SIZE, 0,
                                         RTE_PKTMBUF_HEADROOM + plan.room, plan.node);
    if (!plan.mbufs) {
        sf_error_set(error,
                     "cannot get %u packet buffers of %u bytes: %s; reserve more huge pages, or "
                     "without them raise the EAL's -m",
                     size, plan.room, rte_strerror(rte_errno));
        return NULL;
    }
    touch_ring(plan.mbufs);
    sf_prefault_driver(rte_mempool_get_ops(plan.mbufs->ops_index)->dequeue);

    pthread_mutex_lock(&lock);
    bool listed = pool_count < MOST_POOLS;
    if (listed)
        pools[pool_count++] = plan;
    pthread_mutex_unlock(&lock);
    if (listed)
        return plan.mbufs;
    rte_mempool_free(plan.mbufs);
    sf_error_set(error, "more than %d packet pools", MOST_POOLS);
    return NULL;
}

static struct rte_mempool *reserve_existing(int node, unsigned room, unsigned count,
                                            unsigned transit)
{
    struct rte_mempool *found = NULL;
    pthread_mutex_lock(&lock);
    for (struct pool *pool = pools; pool < pools + pool_count && !found; pool++) {
        if (pool->node == node && pool->room == room && pool->transit >= transit &&
            pool->own - pool->reserved >= count) {
            pool->reserved += count;
            found = pool->mbufs;
        }
    }
    pthread_mutex_unlock(&lock);
    return found;
}

struct rte_mempool *sf_pool_reserve(int node, unsigned room, unsigned count, struct sf_error *error)
{
    struct rte_mempool *found = reserve_existing(node, room, count, 0);
    return found ? found : create((struct pool){NULL, node, room, count, count, 0}, 0, error);
}

void sf_pool_release(struct rte_mempool *pool, unsigned count)
{
    pthread_mutex_lock(&lock);
    for (unsigned i = 0; i < pool_count; i++)
        if (pools[i].mbufs == pool)
            pools[i].reserved -= count;
    pthread_mutex_unlock(&lock);
}

/* Returns the new total, or 0 if a pool that feeds a device could not stand it. */
static unsigned add_transit(unsigned count)
{
    pthread_mutex_lock(&lock);
    unsigned total = total_transit + count;
    for (const struct pool *pool = pools; pool < pools + pool_count; pool++)
        if (pool->reserved > 0 && pool->transit > 0 && pool->transit < total)
            total = 0;
    total_transit += total ? count : 0;
    pthread_mutex_unlock(&lock);
    return total;
}

static void drop_transit(unsigned count)
{
    pthread_mutex_lock(&lock);
    total_transit -= count;
    pthread_mutex_unlock(&lock);
}

/* Each time that memory is short, it plans for half as many devices, down to those there are. The
 * first to go are any sharers beyond the usual. */
static struct rte_mempool *create_shared(const struct sf_pool_share *share, unsigned transit,
                                         struct sf_error *error)
{
    /* A device that keeps far more than its rings, as a looped capture does, is not typical. */
    unsigned typical = RTE_MIN(share->own, 6 * share->usual_transit);
    unsigned devices = SF_MAX_DEVICES, sharers = DEVICES_BY_POOL * (share->needs_one_pool ? 2 : 1);
    for (;;) {
        struct pool plan = {.node = share->node,
                            .room = share->room,
                            .own = share->own + (sharers - 1) * typical,
                            .reserved = share->own,
                            .transit = RTE_MAX(devices * share->usual_transit, transit)};
        struct rte_mempool *made = create(plan, share->waiting, error);
        if (made && devices < SF_MAX_DEVICES)
            sf_log("memory is short, so there are packet buffers for only %u devices",
                   plan.transit / share->usual_transit);
        if (made || (sharers == 1 && plan.transit == transit))
            return made;
        if (sharers <= DEVICES_BY_POOL)
            devices /= 2;
        sharers = RTE_MIN(devices, (unsigned)DEVICES_BY_POOL);
    }
}

/* Held to what every pool is planned for, so that the order in which devices come cannot matter. */
static bool check_rings(const struct sf_pool_share *share, struct sf_error *error)
{
    pthread_mutex_lock(&lock);
    unsigned total = total_transit + share->transit;
    pthread_mutex_unlock(&lock);
    return total <= SF_MAX_DEVICES * share->usual_transit ||
           sf_fail(error,
                   "the transmit rings of all devices together may be only %d times the default; "
                   "lower a port's tx-ring",
                   SF_MAX_DEVICES);
}

bool sf_pool_join(struct sf_pool_share *share, struct sf_error *error)
{
    if (!check_rings(share, error))
        return false;
    unsigned transit = add_transit(share->transit);
    if (transit == 0)
        return sf_fail(error, "memory was too short for the packet buffers that one more device "
                              "needs; reserve more huge pages, or without them raise the EAL's -m, "
                              "and restart");
    share->pool = reserve_existing(share->node, share->room, share->own, transit);
    if (!share->pool)
        share->pool = create_shared(share, transit, error);
    if (!share->pool)
        drop_transit(share->transit);
    return share->pool != NULL;
}

void sf_pool_leave(struct sf_pool_share *share)
{
    if (!share->pool)
        return;
    sf_pool_release(share->pool, share->own);
    drop_transit(share->transit);
    share->pool = NULL;
}

struct rte_mempool *sf_pool_exhausted(void)
{
    static struct rte_mempool *pool;
    if (!pool) {
        pool = rte_pktmbuf_pool_create("exhausted", 1, 0, 0, RTE_PKTMBUF_HEADROOM, SOCKET_ID_ANY);
        if (pool)
            rte_pktmbuf_alloc(pool);
    }
    return pool;
}

struct sf_pool_stats sf_pool_stats(void)
{
    struct sf_pool_stats stats = {0};
    pthread_mutex_lock(&lock);
    for (unsigned i = 0; i < pool_count; i++) {
        stats.total += pools[i].mbufs->size;
        stats.in_use += rte_mempool_in_use_count(pools[i].mbufs);
    }
    pthread_mutex_unlock(&lock);
    return stats;
}
