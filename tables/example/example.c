/* libsunflower in another DPDK program: a worker looks up while the main lcore changes a route.
 *
 *     cc example.c $(pkg-config --cflags --libs sunflower) -o example
 *     ./example --no-huge -m 64 --no-pci --no-shconf
 */
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include <rte_eal.h>
#include <rte_ip.h>
#include <rte_launch.h>
#include <rte_malloc.h>
#include <rte_rcu_qsbr.h>

#include <sunflower/fib.h>

static struct rte_rcu_qsbr *readers;
static struct sf_fib *fib;
static atomic_bool stopping;

/* Returns 0 if every answer was right. */
static int look_up(void *unused)
{
    (void)unused;
    const uint32_t addresses[] = {RTE_IPV4(192, 0, 2, 1), RTE_IPV4(192, 0, 2, 200)};
    uint16_t hops[2];
    bool right = true;

    rte_rcu_qsbr_thread_register(readers, rte_lcore_id());
    rte_rcu_qsbr_thread_online(readers, rte_lcore_id());
    do {
        sf_fib_lookup4(fib, addresses, hops, 2);
        right &= hops[0] == 1 && (hops[1] == 1 || hops[1] == 2);
        rte_rcu_qsbr_quiescent(readers, rte_lcore_id()); /* once for each burst */
    } while (!stopping);
    rte_rcu_qsbr_thread_offline(readers, rte_lcore_id());
    return right ? 0 : -1;
}

int main(int argc, char **argv)
{
    if (rte_eal_init(argc, argv) < 0)
        rte_exit(EXIT_FAILURE, "cannot start DPDK\n");
    readers = rte_zmalloc(NULL, rte_rcu_qsbr_get_memsize(RTE_MAX_LCORE), RTE_CACHE_LINE_SIZE);
    if (!readers || rte_rcu_qsbr_init(readers, RTE_MAX_LCORE))
        rte_exit(EXIT_FAILURE, "out of memory\n");

    const struct sf_prefix network = {{{192, 0, 2, 0}, SF_IPV4}, 24};
    const struct sf_prefix upper_half = {{{192, 0, 2, 128}, SF_IPV4}, 25};
    struct sf_reclaimer *reclaimer = sf_reclaimer_create(readers);
    fib = reclaimer ? sf_fib_create(reclaimer, 0) : NULL;
    if (!fib || sf_fib_set(fib, &network, 1))
        rte_exit(EXIT_FAILURE, "out of memory\n");

    rte_eal_mp_remote_launch(look_up, NULL, SKIP_MAIN);
    bool failed = false;
    for (unsigned i = 0; i < 1000 && !failed; i++) {
        failed = sf_fib_set(fib, &upper_half, 2) || sf_fib_remove(fib, &upper_half);
        sf_reclaimer_poll(reclaimer);
    }
    stopping = true;
    unsigned lcore;
    RTE_LCORE_FOREACH_WORKER(lcore)
        failed |= rte_eal_wait_lcore(lcore) != 0;
    failed |= look_up(NULL) != 0;
    puts(failed ? "failed" : "every lookup saw the route before or after each change");

    sf_fib_destroy(fib);
    sf_reclaimer_destroy(reclaimer);
    rte_free(readers);
    rte_eal_cleanup();
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
