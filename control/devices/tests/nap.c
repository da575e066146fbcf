/* Preloaded into the routers of tests that run side by side, so that an idle worker sleeps.
 *
 * Otherwise each would spin on a core, and starve the other tests and the compiler. Tests that
 * judge time run alone, and without it. */
#include "control/devices/tests/nap.h"

#include <dlfcn.h>
#include <time.h>

#include <rte_ethdev.h>

#define POLLS_BEFORE_NAPS 4096
#define POLLS_BETWEEN_NAPS 64 /* at least one of each device */
#define NAP_NS 1'000'000

void nap_if_idle(unsigned received)
{
    static thread_local unsigned empty_polls;
    empty_polls = received ? 0 : empty_polls + 1;
    if (empty_polls < POLLS_BEFORE_NAPS)
        return;
    empty_polls -= POLLS_BETWEEN_NAPS;
    nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
}

static uint16_t after_receiving(uint16_t ethdev, uint16_t queue, struct rte_mbuf **packets,
                                uint16_t count, uint16_t most, void *context)
{
    (void)ethdev, (void)queue, (void)packets, (void)most, (void)context;
    nap_if_idle(count);
    return count;
}

/* DPDK keeps a queue's callback even when its ethdev goes to another device. */
int rte_eth_dev_start(uint16_t port_id)
{
    static bool has_callback[RTE_MAX_ETHPORTS][RTE_MAX_QUEUES_PER_PORT];
    typeof(rte_eth_add_rx_callback) *add = dlsym(RTLD_NEXT, "rte_eth_add_rx_callback");
    typeof(rte_eth_dev_info_get) *describe = dlsym(RTLD_NEXT, "rte_eth_dev_info_get");
    typeof(rte_eth_dev_start) *start = dlsym(RTLD_NEXT, "rte_eth_dev_start");
    struct rte_eth_dev_info info;
    if (describe(port_id, &info) == 0)
        for (unsigned queue = 0; queue < info.nb_rx_queues; queue++)
            if (!has_callback[port_id][queue])
                has_callback[port_id][queue] = add(port_id, queue, after_receiving, NULL) != NULL;
    return start(port_id);
}
