/* Linked into `sunflower` under ThreadSanitizer. DPDK's libraries are not instrumented, so this
 * tells the sanitizer of the ordering that they provide. The rings are inline functions, and
 * scripts/test builds them with C11 atomics. */
#include <sanitizer/tsan_interface.h>

#include <rte_launch.h>
#include <rte_mbuf.h>
#include <rte_ring.h>

void AnnotateBenignRaceSized(const char *file, int line, const volatile void *address, size_t size,
                             const char *description);
typeof(rte_ring_init) __real_rte_ring_init, __wrap_rte_ring_init;
typeof(rte_eal_remote_launch) __real_rte_eal_remote_launch, __wrap_rte_eal_remote_launch;
typeof(rte_eal_mp_wait_lcore) __real_rte_eal_mp_wait_lcore, __wrap_rte_eal_mp_wait_lcore;
typeof(rte_pktmbuf_pool_create) __real_rte_pktmbuf_pool_create, __wrap_rte_pktmbuf_pool_create;

/* rte_ring_count and others read a ring's volatile positions without atomics, even in the C11
 * build. The ring's entries are still checked. */
int __wrap_rte_ring_init(struct rte_ring *ring, const char *name, unsigned count, unsigned flags)
{
    AnnotateBenignRaceSized(__FILE__, __LINE__, &ring->prod, sizeof(ring->prod), "ring positions");
    AnnotateBenignRaceSized(__FILE__, __LINE__, &ring->cons, sizeof(ring->cons), "ring positions");
    return __real_rte_ring_init(ring, name, count, flags);
}

static struct launch {
    lcore_function_t *run;
    void *argument;
} launches[RTE_MAX_LCORE];
static char lcores_ended;

static int run_launched(void *context)
{
    struct launch *launch = context;
    __tsan_acquire(launch);
    int result = launch->run(launch->argument);
    __tsan_release(&lcores_ended);
    return result;
}

int __wrap_rte_eal_remote_launch(lcore_function_t *run, void *argument, unsigned lcore)
{
    launches[lcore] = (struct launch){run, argument};
    __tsan_release(&launches[lcore]);
    return __real_rte_eal_remote_launch(run_launched, &launches[lcore], lcore);
}

void __wrap_rte_eal_mp_wait_lcore(void)
{
    __real_rte_eal_mp_wait_lcore();
    __tsan_acquire(&lcores_ended);
}

static void exempt(struct rte_mempool *pool, void *context, struct rte_mempool_memhdr *chunk,
                   unsigned index)
{
    (void)pool, (void)context, (void)index;
    AnnotateBenignRaceSized(__FILE__, __LINE__, chunk->addr, chunk->len, "packet buffers");
}

/* A buffer that one thread frees reaches another through the mempool's driver, unseen. */
struct rte_mempool *__wrap_rte_pktmbuf_pool_create(const char *name, unsigned count,
                                                   unsigned cache_size, uint16_t private_size,
                                                   uint16_t room, int socket)
{
    struct rte_mempool *pool =
        __real_rte_pktmbuf_pool_create(name, count, cache_size, private_size, room, socket);
    if (pool)
        rte_mempool_mem_iter(pool, exempt, NULL);
    return pool;
}
