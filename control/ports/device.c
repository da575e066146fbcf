#include "control/ports/device.h"

#include <stdlib.h>

#include <rte_ethdev.h>

#include "control/ports/kernel_link.h"
#include "control/ports/pools.h"
#include "dataplane/memory.h"

#define DESCRIPTORS 1024
#define RELAY_CAPACITY 511
/* An allowance for packets that wait in referral queues, or for their neighbour. */
#define WAITING_MBUFS 1024

static bool fail_in(const char *step, int result, struct sf_error *error)
{
    return sf_fail(error, "the device refused to %s: %s", step, rte_strerror(-result));
}

static bool configure(struct sf_open_device *device, const struct rte_eth_dev_info *info,
                      unsigned workers, unsigned mtu, struct sf_error *error)
{
    uint64_t hashed =
        (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_TCP) & info->flow_type_rss_offloads;
    unsigned offered = RTE_MIN(info->max_rx_queues, info->max_tx_queues);
    unsigned queues = RTE_MIN(workers, offered);
    struct rte_eth_conf conf = {0};
    if (queues > 1 && hashed) {
        conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        conf.rx_adv_conf.rss_conf.rss_hf = hashed;
    }
    if (!device->probed.kernel_index)
        conf.rxmode.mtu = RTE_MAX(mtu, (unsigned)RTE_ETHER_MTU);
    /* The kernel has taken the tag off already; this stops af_packet from putting it back. */
    if (device->probed.kernel_index)
        conf.rxmode.offloads = info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_STRIP;

    device->shared.queue_count = queues;
    int result = rte_eth_dev_configure(device->shared.ethdev, queues, queues, &conf);
    if (result != 0 && mtu > RTE_ETHER_MTU)
        return sf_fail(error, "the device refused an MTU of %u: %s", mtu, rte_strerror(-result));
    return result == 0 || fail_in("be configured", result, error);
}

static bool set_up_queues(struct sf_open_device *device, unsigned workers, struct sf_error *error)
{
    uint16_t ethdev = device->shared.ethdev, queues = device->shared.queue_count;
    uint16_t rx_size = DESCRIPTORS, tx_size = DESCRIPTORS;
    rte_eth_dev_adjust_nb_rx_tx_desc(ethdev, &rx_size, &tx_size);
    int node = rte_eal_has_hugepages() ? rte_eth_dev_socket_id(ethdev) : SOCKET_ID_ANY;

    /* af_xdp keeps 4096 mbufs in each of its fill rings, whatever it is asked for. */
    unsigned by_queue = RTE_MAX(rx_size + tx_size, 4096 + DESCRIPTORS) + device->probed.kept_mbufs;
    unsigned mbufs = queues * by_queue + (workers - queues) * RELAY_CAPACITY + WAITING_MBUFS;
    device->pool = sf_pool_reserve(node, device->probed.frame_room, mbufs, error);
    if (!device->pool)
        return false;
    device->reserved_mbufs = mbufs;

    for (uint16_t queue = 0; queue < queues; queue++) {
        int result = rte_eth_rx_queue_setup(ethdev, queue, rx_size, node, NULL, device->pool);
        if (result == 0)
            result = rte_eth_tx_queue_setup(ethdev, queue, tx_size, node, NULL);
        if (result != 0)
            return fail_in("set up a queue", result, error);
    }
    return true;
}

static bool set_up_relays(struct sf_engine *engine, struct sf_device *device)
{
    device->from_control = sf_queue_create(sizeof(struct rte_mbuf *), RELAY_CAPACITY);
    bool whole = device->from_control != NULL;
    for (unsigned i = 0; whole && i < engine->worker_count; i++) {
        if (sf_worker_queue(engine->workers[i], device) >= device->queue_count) {
            device->from_worker[i] = sf_queue_create(sizeof(struct rte_mbuf *), RELAY_CAPACITY);
            whole = device->from_worker[i] != NULL;
        }
    }
    return whole;
}

/* Workers check each frame's destination, so a device that lets in too much is only slower. */
static void set_up_addresses(struct sf_open_device *device, const uint8_t *mac)
{
    uint16_t ethdev = device->shared.ethdev;
    struct rte_ether_addr address;
    rte_eth_macaddr_get(ethdev, &address);
    bool filters_for_us = !mac || memcmp(mac, address.addr_bytes, SF_MAC_SIZE) == 0;
    if (!filters_for_us) {
        memcpy(address.addr_bytes, mac, SF_MAC_SIZE);
        /* A Linux interface keeps its own address, so that Linux ignores our traffic. */
        filters_for_us =
            !device->probed.kernel_index && rte_eth_dev_default_mac_addr_set(ethdev, &address) == 0;
    }
    memcpy(device->shared.mac, address.addr_bytes, SF_MAC_SIZE);

    /* Neighbour discovery arrives by multicast. */
    if (!filters_for_us || rte_eth_allmulticast_enable(ethdev) != 0)
        rte_eth_promiscuous_enable(ethdev);
}

static bool start(struct sf_engine *engine, struct sf_open_device *device, const uint8_t *mac,
                  unsigned mtu, struct sf_error *error)
{
    struct rte_eth_dev_info info;
    int result = rte_eth_dev_info_get(device->shared.ethdev, &info);
    if (result != 0)
        return fail_in("describe itself", result, error);
    if (!configure(device, &info, engine->worker_count, mtu, error) ||
        !set_up_queues(device, engine->worker_count, error))
        return false;
    if (!set_up_relays(engine, &device->shared))
        return sf_fail_memory(error);
    result = rte_eth_dev_start(device->shared.ethdev);
    if (result != 0)
        return fail_in("start", result, error);
    set_up_addresses(device, mac);
    return true;
}

struct sf_open_device *sf_device_open(struct sf_engine *engine, const char *device_string,
                                      const uint8_t *mac, unsigned mtu, struct sf_error *error)
{
    unsigned slot = 0;
    while (slot < SF_MAX_DEVICES && engine->forwarding->devices[slot])
        slot++;
    if (slot == SF_MAX_DEVICES) {
        sf_error_set(error, "more than %d devices; add VLAN ports for more", SF_MAX_DEVICES);
        return NULL;
    }
    struct sf_open_device *device = sf_resident_alloc(sizeof(*device));
    if (!device) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    if (!sf_probe(device_string, mtu, &device->probed, error)) {
        free(device);
        return NULL;
    }

    device->shared.ethdev = device->probed.ethdev;
    device->shared.slot = slot;
    device->shared.first_worker = slot % engine->worker_count;
    if (!start(engine, device, mac, mtu, error)) {
        sf_error_locate(error, "%s", device_string);
        sf_device_close(engine, device);
        return NULL;
    }
    engine->forwarding->devices[slot] = &device->shared;
    return device;
}

void sf_device_set_polled(struct sf_engine *engine, struct sf_open_device *device, bool polled)
{
    uint32_t bit = 1U << device->shared.slot;
    /* Release, pairing with the workers' acquire: the device and its port are complete. */
    if (polled)
        atomic_fetch_or_explicit(&engine->forwarding->device_mask, bit, memory_order_release);
    else
        atomic_fetch_and_explicit(&engine->forwarding->device_mask, ~bit, memory_order_release);
}

void sf_device_close(struct sf_engine *engine, struct sf_open_device *device)
{
    if (engine->forwarding->devices[device->shared.slot])
        rte_eth_dev_stop(device->shared.ethdev);
    engine->forwarding->devices[device->shared.slot] = NULL;
    sf_unprobe(&device->probed);

    sf_packet_queue_destroy(device->shared.from_control);
    for (unsigned i = 0; i < SF_MAX_WORKERS; i++)
        sf_packet_queue_destroy(device->shared.from_worker[i]);
    sf_pool_release(device->pool, device->reserved_mbufs);
    free(device);
}

bool sf_device_link_is_up(const struct sf_open_device *device)
{
    if (device->probed.kernel_index)
        return sf_kernel_link_is_running(device->probed.kernel_index);
    struct rte_eth_link link;
    return rte_eth_link_get_nowait(device->shared.ethdev, &link) != 0 ||
           link.link_status == RTE_ETH_LINK_UP;
}

struct sf_device_stats sf_device_stats(const struct sf_open_device *device)
{
    struct rte_eth_stats stats = {0};
    rte_eth_stats_get(device->shared.ethdev, &stats);
    return (struct sf_device_stats){stats.ipackets, stats.imissed + stats.ierrors, stats.oerrors};
}
