#include "control/devices/nic.h"

#include <pthread.h>

#include <rte_ethdev.h>

#include "control/devices/af_xdp.h"
#include "control/devices/alarms.h"
#include "control/devices/memif.h"
#include "control/eal/prefault.h"
#include "dataplane/clock.h"

/* DPDK's buses have no locks, and ethdevs of one adapter share more than their drivers admit. */
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
/* Not in sf_nic, since an ethdev outlives its port while another port has the same device. */
static bool is_lowered[RTE_MAX_ETHPORTS];

static void lower_link(struct sf_nic *nic)
{
    uint16_t ethdev = nic->probed.ethdev;
    sf_link_settings_undo(ethdev, &nic->link_changes); /* first, since it may raise the link */
    is_lowered[ethdev] |= rte_eth_dev_set_link_down(ethdev) == 0;
}

static void stop(struct sf_nic *nic)
{
    sf_link_settings_undo(nic->probed.ethdev, &nic->link_changes);
    nic->facts = (struct sf_link_facts){.limits = nic->facts.limits};
    if (nic->started)
        sf_queues_stop(nic->probed.ethdev, &nic->queues);
    nic->started = false;
}

static void close_here(void *context)
{
    struct sf_nic *nic = context;
    stop(nic);
    sf_unprobe(&nic->probed);
    nic->attached = nic->knows_own_mac = false;
}

static void stop_and_close(struct sf_nic *nic)
{
    if (sf_device_is_memif(nic->request.device))
        sf_memif_between_interrupts(close_here, nic);
    else
        close_here(nic);
}

/* A NIC may be waiting for its PF, and a memif client for its server. */
static bool may_start_later(const struct sf_nic *nic)
{
    return nic->probed.is_pci || sf_device_is_memif(nic->request.device);
}

/* A device that is only restarted keeps the address that it was last given. */
static void learn_own_mac(struct sf_nic *nic)
{
    if (nic->knows_own_mac)
        return;
    struct rte_ether_addr own = {0};
    rte_eth_macaddr_get(nic->probed.ethdev, &own);
    memcpy(nic->own_mac, own.addr_bytes, SF_MAC_SIZE);
    nic->knows_own_mac = true;
}

static enum sf_open_result start_attached(struct sf_nic *nic, struct sf_error *error)
{
    uint16_t ethdev = nic->probed.ethdev;
    sf_alarms_listen(ethdev, sf_device_name(nic->request.device).text);
    const struct sf_link_settings *link = &nic->request.link;
    sf_link_limits_read(&nic->probed, &nic->facts.limits);
    if (!sf_link_settings_check(link, &nic->facts.limits, error))
        return SF_MISTAKEN;
    enum sf_open_result outcome = sf_queues_start(&nic->request, &nic->probed, &nic->queues, error);
    nic->started = outcome == SF_OPENED;
    if (!nic->started && sf_device_is_af_xdp(nic->request.device))
        sf_af_xdp_advise(error);
    if (!nic->started)
        return may_start_later(nic) ? outcome : SF_MISTAKEN;
    if (is_lowered[ethdev] && !nic->request.shut) {
        rte_eth_dev_set_link_up(ethdev);
        is_lowered[ethdev] = false;
    }
    outcome = sf_link_settings_apply(link, &nic->facts.limits, ethdev, &nic->link_changes, error);
    if (outcome != SF_OPENED)
        return outcome;
    if (nic->facts.limits.has_rings) {
        nic->facts.rx_descriptors = nic->queues.rx_size;
        nic->facts.tx_descriptors = nic->queues.tx_size;
    }
    learn_own_mac(nic);
    memcpy(nic->mac, nic->request.has_mac ? nic->request.mac : nic->own_mac, SF_MAC_SIZE);
    if (!sf_filtering_start(&nic->filtering, &nic->request, &nic->probed, nic->queues.filters_vlans,
                            nic->mac, error))
        return nic->probed.is_pci ? SF_DRIVER_FAILED : SF_MISTAKEN;
    sf_counters_resume(&nic->counters, ethdev);
    sf_prefault_driver(rte_eth_fp_ops[ethdev].rx_pkt_burst);
    nic->connected_ns = sf_now_ns();
    return SF_OPENED;
}

enum sf_open_result sf_nic_start(struct sf_nic *nic, struct sf_error *error)
{
    pthread_mutex_lock(&turn);
    enum sf_open_result outcome =
        nic->attached ? SF_OPENED : sf_probe(&nic->request, &nic->probed, error);
    nic->attached = outcome == SF_OPENED;
    if (nic->attached)
        outcome = start_attached(nic, error);
    if (nic->attached && outcome != SF_OPENED) {
        sf_error_locate(error, "%s", nic->request.device);
        stop_and_close(nic);
    }
    pthread_mutex_unlock(&turn);
    return outcome;
}

void sf_nic_reset(struct sf_nic *nic)
{
    pthread_mutex_lock(&turn);
    stop(nic);
    if (rte_eth_dev_reset(nic->probed.ethdev) != 0)
        stop_and_close(nic);
    pthread_mutex_unlock(&turn);
}

void sf_nic_close(struct sf_nic *nic)
{
    if (!nic->attached)
        return;
    pthread_mutex_lock(&turn);
    stop_and_close(nic);
    pthread_mutex_unlock(&turn);
}

void sf_nic_lower_link(struct sf_nic *nic)
{
    pthread_mutex_lock(&turn);
    if (nic->started)
        lower_link(nic);
    pthread_mutex_unlock(&turn);
}

/* These make their sockets and size their rings only when they are probed. */
static bool restarts_by_probe(const struct sf_nic *nic)
{
    return nic->probed.kernel_index || sf_device_is_memif(nic->request.device);
}

void sf_nic_stop_for(struct sf_nic *nic, const struct sf_device_request *request)
{
    pthread_mutex_lock(&turn);
    if (nic->started)
        sf_filtering_stop(&nic->filtering);
    if (nic->started && request->shut)
        lower_link(nic);
    if (nic->attached && restarts_by_probe(nic))
        stop_and_close(nic);
    else
        stop(nic);
    pthread_mutex_unlock(&turn);

    struct sf_device_request next = *request;
    memcpy(next.device, nic->request.device, sizeof(next.device)); /* with its choice of ethdev */
    nic->request = next;
    nic->probed.frame_room = sf_frame_room(next.mtu);
}

bool sf_ethdev_link_is_up(uint16_t ethdev, struct sf_link_speed *speed)
{
    struct rte_eth_link link;
    *speed = (struct sf_link_speed){0};
    if (rte_eth_link_get_nowait(ethdev, &link) != 0)
        return true;
    if (link.link_status == RTE_ETH_LINK_UP && link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN)
        *speed =
            (struct sf_link_speed){link.link_speed, link.link_duplex == RTE_ETH_LINK_HALF_DUPLEX};
    return link.link_status == RTE_ETH_LINK_UP;
}

/* It calls its server only when it starts, so it is started again. */
static bool is_forsaken_client(const struct sf_nic *nic)
{
    const char *device = nic->request.device;
    return sf_device_is_memif(device) && !strstr(device, ",role=server") &&
           sf_now_ns() - nic->connected_ns > SF_NS_PER_SECOND;
}

/* Its speed is asked seldom, since Linux may have to ask the firmware. */
static enum sf_link kernel_link(struct sf_nic *nic)
{
    enum sf_link link = sf_kernel_link_state(nic->probed.kernel_index);
    if (link != SF_LINK_UP) {
        nic->speed = (struct sf_link_speed){0};
        nic->speed_due_ns = 0;
    } else if (sf_now_ns() >= nic->speed_due_ns) {
        nic->speed = sf_kernel_link_speed(nic->probed.kernel_index);
        nic->speed_due_ns = sf_now_ns() + SF_NS_PER_SECOND;
    }
    return link;
}

enum sf_link sf_nic_link(struct sf_nic *nic)
{
    if (nic->probed.kernel_index)
        return kernel_link(nic);
    if (!sf_ethdev_link_is_up(nic->probed.ethdev, &nic->speed))
        return is_forsaken_client(nic) ? SF_LINK_GONE : SF_LINK_DOWN;
    nic->connected_ns = sf_now_ns();
    return SF_LINK_UP;
}
