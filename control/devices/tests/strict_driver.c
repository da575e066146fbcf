/* The mock's side of every call that the router makes about a device. */
#include <unistd.h>

#include "control/devices/tests/strict.h"

/* Declares `nic`. */
#define FOR_EACH_NIC() \
    for (struct strict_nic *nic = strict_nics; nic < strict_nics + RTE_MAX_ETHPORTS; nic++)

static rte_eth_dev_cb_fn driver_listeners[RTE_ETH_EVENT_MAX];
static rte_dev_event_cb_fn linux_listener;

static struct strict_nic *lock(uint16_t ethdev)
{
    pthread_mutex_lock(&strict_nics[ethdev].lock);
    return &strict_nics[ethdev];
}

static int unlock(struct strict_nic *nic, int result)
{
    pthread_mutex_unlock(&nic->lock);
    return result;
}

/* The start of a call that reaches the hardware. */
static struct strict_nic *call(uint16_t ethdev)
{
    strict_insist(gettid() != getpid(), "no call to a driver on the control thread");
    struct strict_nic *nic = lock(ethdev);
    strict_insist(nic->probed, "no call to a closed device");
    usleep(1000 * unlock(nic, nic->habits.slow_ms));
    return lock(ethdev);
}

struct strict_nic *strict_call(uint16_t ethdev)
{
    return call(ethdev);
}

int strict_unlock(struct strict_nic *nic, int result)
{
    return unlock(nic, result);
}

static struct strict_nic *call_about_filters(uint16_t ethdev)
{
    struct strict_nic *nic = call(ethdev);
    nic->rebuilds += nic->started && nic->habits.rebuilds_rules;
    return nic;
}

static void power_on(struct strict_nic *nic)
{
    nic->dead = nic->promiscuous = nic->all_multicast = false;
    nic->group_count = nic->vlan_count = nic->queue_count = 0;
    memset(nic->vlans, 0, sizeof(nic->vlans));
    strict_forget_flows(nic, true);
    nic->mtu = RTE_ETHER_MTU;
    nic->mac = nic->claimed_mac = (struct rte_ether_addr){{2, 0, 0, 0, 1, nic->habits.mac}};
    nic->stats = (struct rte_eth_stats){.opackets = nic->stats.opackets};
    nic->flags = RTE_ETH_DEV_INTR_RMV | (nic->habits.interrupts ? RTE_ETH_DEV_INTR_LSC : 0);
}

int rte_dev_probe(const char *devargs)
{
    int result = -ENODEV;
    FOR_EACH_NIC()
    {
        lock(nic - strict_nics);
        if (nic->plugged && strcmp(nic->habits.device, sf_device_name(devargs).text) == 0) {
            strict_insist(!nic->probed, "no device is probed twice");
            nic->probed = true;
            nic->probes++;
            nic->lowered = false;
            strict_take_arguments(&nic->habits, devargs);
            power_on(nic);
            unlock(nic, 0);
            call(nic - strict_nics);
            result = 0;
        }
        unlock(nic, 0);
    }
    return result;
}

/* A device is its name. */
const char *rte_dev_name(const struct rte_device *dev)
{
    return (const char *)dev;
}

const char *rte_dev_bus_info(const struct rte_device *dev)
{
    return ((const struct habits *)((const char *)dev - offsetof(struct habits, device)))->bus_info;
}

int rte_dev_remove(struct rte_device *dev)
{
    FOR_EACH_NIC()
    strict_insist(!nic->probed || strcmp(nic->habits.device, rte_dev_name(dev)) != 0,
                  "a device's ports are closed before it is removed");
    return 0;
}

uint64_t rte_eth_find_next_owned_by(uint16_t port_id, const uint64_t owner_id)
{
    (void)owner_id;
    while (port_id < RTE_MAX_ETHPORTS && !strict_nics[port_id].probed)
        port_id++;
    return port_id;
}

int rte_eth_dev_socket_id(uint16_t port_id)
{
    (void)port_id;
    return SOCKET_ID_ANY;
}

int rte_eth_dev_info_get(uint16_t port_id, struct rte_eth_dev_info *dev_info)
{
    struct strict_nic *nic = lock(port_id);
    *dev_info = (struct rte_eth_dev_info){
        .device = (struct rte_device *)nic->habits.device,
        .driver_name = nic->habits.driver,
        .dev_flags = &nic->flags,
        .if_index = nic->habits.if_index,
        .speed_capa = nic->habits.speeds,
        .rx_desc_lim = {.nb_max = STRICT_MOST_DESCRIPTORS, .nb_min = 64, .nb_align = 32},
        .tx_desc_lim = {.nb_max = STRICT_MOST_DESCRIPTORS, .nb_min = 64, .nb_align = 32},
        .max_mtu = UINT16_MAX,
        .max_rx_pktlen = nic->habits.longest_frame,
        .max_rx_queues = nic->habits.queues,
        .max_tx_queues = nic->habits.queues,
        .reta_size = STRICT_RSS_TABLE_SIZE,
        .rx_offload_capa = RTE_ETH_RX_OFFLOAD_VLAN_FILTER,
        .tx_queue_offload_capa = nic->habits.frees_fast ? RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE : 0,
        .flow_type_rss_offloads = nic->habits.rss ? RTE_ETH_RSS_IP : 0,
    };
    return unlock(nic, 0);
}

int rte_eth_dev_configure(uint16_t port_id, uint16_t nb_rx_queue, uint16_t nb_tx_queue,
                          const struct rte_eth_conf *eth_conf)
{
    struct strict_nic *nic = call(port_id);
    strict_insist(!nic->started, "configure a stopped device");
    strict_insist(nb_rx_queue >= nb_tx_queue || nic->habits.frees_fast, "no idle transmit queue");
    if (RTE_MAX(nb_rx_queue, nb_tx_queue) > nic->habits.queues ||
        (nic->habits.power_of_two && !rte_is_power_of_2(nb_rx_queue)))
        return unlock(nic, -EINVAL);
    nic->conf = *eth_conf;
    nic->queue_count = nb_rx_queue;
    nic->tx_queue_count = nb_tx_queue;
    return unlock(nic, 0);
}

int rte_eth_dev_set_mtu(uint16_t port_id, uint16_t mtu)
{
    struct strict_nic *nic = lock(port_id);
    nic->mtu = nic->started ? nic->mtu : mtu;
    return unlock(nic, nic->started ? -EBUSY : 0);
}

int rte_eth_dev_adjust_nb_rx_tx_desc(uint16_t port_id, uint16_t *nb_rx_desc, uint16_t *nb_tx_desc)
{
    (void)port_id;
    *nb_rx_desc = RTE_MIN(*nb_rx_desc, STRICT_MOST_DESCRIPTORS);
    *nb_tx_desc = RTE_MIN(*nb_tx_desc, STRICT_MOST_DESCRIPTORS);
    return 0;
}

int rte_eth_rx_queue_setup(uint16_t port_id, uint16_t rx_queue_id, uint16_t nb_rx_desc,
                           unsigned socket_id, const struct rte_eth_rxconf *rx_conf,
                           struct rte_mempool *mb_pool)
{
    (void)socket_id;
    struct strict_nic *nic = lock(port_id);
    if (nic->habits.rings_are_powers_of_two && !rte_is_power_of_2(nb_rx_desc))
        return unlock(nic, -EINVAL);
    nic->queues[rx_queue_id].rx_size = nb_rx_desc;
    nic->queues[rx_queue_id].pool = mb_pool;
    nic->queues[rx_queue_id].drops_when_full = rx_conf && rx_conf->rx_drop_en;
    return unlock(nic, 0);
}

int rte_eth_tx_queue_setup(uint16_t port_id, uint16_t tx_queue_id, uint16_t nb_tx_desc,
                           unsigned socket_id, const struct rte_eth_txconf *tx_conf)
{
    (void)socket_id;
    struct strict_nic *nic = lock(port_id);
    bool fast = tx_conf && tx_conf->offloads & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
    strict_insist(!fast || nic->habits.frees_fast, "no offload that is not offered");
    nic->queues[tx_queue_id].frees_fast = fast;
    nic->queues[tx_queue_id].fast_pool = NULL;
    nic->queues[tx_queue_id].tx_size = nb_tx_desc;
    return unlock(nic, 0);
}

static void run_watchdog(struct rte_timer *timer, void *context)
{
    (void)timer;
    struct strict_nic *nic = context;
    pthread_mutex_lock(&nic->lock);
    nic->watchdog_runs++;
    unlock(nic, 0);
}

int rte_eth_dev_start(uint16_t port_id)
{
    struct strict_nic *nic = call(port_id);
    if (nic->dead ||
        RTE_MAX(nic->queue_count, nic->tx_queue_count) > (unsigned)nic->habits.starts_with ||
        (nic->conf.intr_conf.lsc && nic->habits.interrupts != 1))
        return unlock(nic, -EIO);
    strict_insist(strict_fill_rings(nic), "a pool has buffers for a device that joins it");
    nic->started = true;
    rte_timer_init(&nic->watchdog);
    rte_timer_reset(&nic->watchdog, rte_get_timer_hz() / 10, PERIODICAL, rte_lcore_id(),
                    run_watchdog, nic);
    return unlock(nic, 0);
}

int rte_eth_dev_stop(uint16_t port_id)
{
    rte_timer_stop_sync(&strict_nics[port_id].watchdog);
    struct strict_nic *nic = call(port_id);
    nic->started = false;
    strict_empty_rings(nic);
    strict_forget_flows(nic, false);
    return unlock(nic, 0);
}

int rte_eth_dev_close(uint16_t port_id)
{
    struct strict_nic *nic = call(port_id);
    strict_insist(!nic->started, "a device is stopped before it is closed");
    nic->probed = false;
    /* For a test of a stop, after which the mock cannot be asked. */
    if (nic->lowered)
        fprintf(stderr, "strict: %s closes with its link lowered, and %u frames sent too late\n",
                nic->name, nic->sent_too_late);
    return unlock(nic, 0);
}

int rte_eth_dev_reset(uint16_t port_id)
{
    struct strict_nic *nic = call(port_id);
    if (!nic->habits.resets)
        return unlock(nic, -ENOTSUP);
    nic->resets++;
    nic->fec = 0;
    nic->pause = RTE_ETH_FC_RX_PAUSE;
    power_on(nic);
    return unlock(nic, 0);
}

int rte_eth_link_get_nowait(uint16_t port_id, struct rte_eth_link *link)
{
    struct strict_nic *nic = lock(port_id);
    if (!nic->started || !nic->conf.intr_conf.lsc) {
        unlock(nic, 0);
        call(port_id);
    }
    bool agrees = !nic->peer_mbps || (nic->conf.link_speeds & RTE_ETH_LINK_SPEED_FIXED &&
                                      strict_speed(nic) == nic->peer_mbps);
    *link = (struct rte_eth_link){.link_status = nic->link_up && !nic->lowered && agrees,
                                  .link_speed = strict_speed(nic),
                                  .link_duplex = RTE_ETH_LINK_FULL_DUPLEX};
    return unlock(nic, 0);
}

static int set_lowered(uint16_t port_id, bool lowered)
{
    struct strict_nic *nic = call(port_id);
    nic->lowered = lowered;
    return unlock(nic, 0);
}

int rte_eth_dev_set_link_down(uint16_t port_id)
{
    return set_lowered(port_id, true);
}

int rte_eth_dev_set_link_up(uint16_t port_id)
{
    return set_lowered(port_id, false);
}

int rte_eth_stats_get(uint16_t port_id, struct rte_eth_stats *stats)
{
    struct strict_nic *nic = call(port_id);
    *stats = nic->stats;
    return unlock(nic, 0);
}

int rte_eth_dev_callback_register(uint16_t port_id, enum rte_eth_event_type event,
                                  rte_eth_dev_cb_fn cb_fn, void *cb_arg)
{
    strict_insist(port_id == RTE_ETH_ALL && !cb_arg, "the mock has one listener for all");
    driver_listeners[event] = cb_fn;
    return 0;
}

int rte_dev_event_callback_register(const char *device_name, rte_dev_event_cb_fn cb_fn,
                                    void *cb_arg)
{
    strict_insist(!device_name && !cb_arg, "the mock has one listener for all");
    linux_listener = cb_fn;
    return 0;
}

void strict_raise(struct strict_nic *nic, enum rte_eth_event_type event)
{
    if (driver_listeners[event] && (event != RTE_ETH_EVENT_INTR_RMV || nic->conf.intr_conf.rmv))
        driver_listeners[event](nic - strict_nics, event, NULL, NULL);
}

void strict_ask_back(const struct strict_nic *nic)
{
    if (linux_listener)
        linux_listener(nic->habits.device, RTE_DEV_EVENT_REMOVE, NULL);
}

int rte_eth_macaddr_get(uint16_t port_id, struct rte_ether_addr *mac_addr)
{
    struct strict_nic *nic = lock(port_id);
    *mac_addr = nic->claimed_mac;
    return unlock(nic, 0);
}

int rte_eth_dev_default_mac_addr_set(uint16_t port_id, struct rte_ether_addr *mac_addr)
{
    struct strict_nic *nic = call_about_filters(port_id);
    if (!nic->habits.trusted && !nic->habits.feigns_mac)
        return unlock(nic, -EPERM);
    nic->claimed_mac = *mac_addr;
    if (nic->habits.trusted)
        nic->mac = *mac_addr;
    return unlock(nic, 0);
}

/* A second address is only asked for to see whether it would be allowed. */
int rte_eth_dev_mac_addr_add(uint16_t port_id, struct rte_ether_addr *mac_addr, uint32_t pool)
{
    (void)mac_addr, (void)pool;
    struct strict_nic *nic = call_about_filters(port_id);
    return unlock(nic, nic->habits.trusted ? 0 : -EPERM);
}

int rte_eth_dev_mac_addr_remove(uint16_t port_id, struct rte_ether_addr *mac_addr)
{
    (void)mac_addr;
    return unlock(call_about_filters(port_id), 0);
}

int rte_eth_promiscuous_enable(uint16_t port_id)
{
    struct strict_nic *nic = call_about_filters(port_id);
    nic->promiscuous = nic->habits.trusted;
    return unlock(nic, nic->promiscuous || nic->habits.feigns_promiscuous ? 0 : -EAGAIN);
}

int rte_eth_promiscuous_disable(uint16_t port_id)
{
    struct strict_nic *nic = call_about_filters(port_id);
    nic->promiscuous = false;
    return unlock(nic, 0);
}

int rte_eth_allmulticast_enable(uint16_t port_id)
{
    struct strict_nic *nic = call_about_filters(port_id);
    nic->all_multicast = nic->habits.trusted;
    return unlock(nic, 0);
}

int rte_eth_dev_set_mc_addr_list(uint16_t port_id, struct rte_ether_addr *mc_addr_set,
                                 uint32_t nb_mc_addr)
{
    struct strict_nic *nic = call_about_filters(port_id);
    strict_insist(nb_mc_addr <= RTE_DIM(nic->groups), "the mock holds 256 groups");
    memcpy(nic->groups, mc_addr_set, nb_mc_addr * sizeof(*mc_addr_set));
    nic->group_count = nb_mc_addr;
    nic->all_multicast &= !nic->habits.list_ends_all_multicast;
    return unlock(nic, 0);
}

int rte_eth_dev_vlan_filter(uint16_t port_id, uint16_t vlan_id, int on)
{
    struct strict_nic *nic = call_about_filters(port_id);
    if (!(nic->conf.rxmode.offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER))
        return unlock(nic, -ENOSYS);
    if (on && nic->vlan_count == (unsigned)nic->habits.vlans)
        return unlock(nic, -ENOSPC);
    nic->vlan_count += on - nic->vlans[vlan_id];
    nic->vlans[vlan_id] = on;
    return unlock(nic, 0);
}

int rte_eth_dev_get_vlan_offload(uint16_t port_id)
{
    (void)port_id;
    return RTE_ETH_VLAN_FILTER_OFFLOAD;
}

/* As with virtio, turning the filter off lets nothing more in. */
int rte_eth_dev_set_vlan_offload(uint16_t port_id, int offload_mask)
{
    struct strict_nic *nic = call(port_id);
    if (!(offload_mask & RTE_ETH_VLAN_FILTER_OFFLOAD))
        nic->conf.rxmode.offloads &= ~RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
    return unlock(nic, 0);
}
