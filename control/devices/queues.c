#include "control/devices/queues.h"

#include <rte_ethdev.h>

#include "control/devices/link_settings.h"
#include "control/eal/numa.h"
#include "control/machine/pci.h"
#include "dataplane/multicast/copier.h"
#include "dataplane/transmit.h"

#define RECEIVE_DESCRIPTORS 1024
/* An allowance for packets that the control thread holds, mostly for their neighbour. */
#define HELD_MBUFS 2048
/* An allowance for what a driver stages beside each receive ring. */
#define SPARE_MBUFS 64
/* For a worker's multicast that waits to be copied, from two paused devices. More takes what is set
 * aside for punts and transmit rings, which is safe: a copier empties even when its pool is dry. */
#define MULTICAST_MBUFS (2 * SF_MOST_WAITING_OF_A_DEVICE)

struct attempt {
    const struct sf_device_request *request;
    const struct sf_probed *probed;
    struct rte_eth_dev_info info;
    struct sf_queues *queues;
};

static uint64_t hashed_fields(const struct rte_eth_dev_info *info)
{
    return (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_TCP) & info->flow_type_rss_offloads;
}

static bool has_habit(const struct attempt *attempt, enum sf_habit habit)
{
    return attempt->probed->habits & habit;
}

/* e1000 claims two queues without RSS, and then loses whatever is sent on the second. */
static unsigned usable_queues(const struct attempt *attempt)
{
    const struct rte_eth_dev_info *info = &attempt->info;
    bool spreads = hashed_fields(info) != 0 || has_habit(attempt, SF_SPREAD_BY_PEER);
    return spreads ? RTE_MAX(RTE_MIN(info->max_rx_queues, info->max_tx_queues), 1) : 1;
}

/* Many drivers state only their longest frame. */
static unsigned greatest_mtu(const struct rte_eth_dev_info *info)
{
    return RTE_MIN(info->max_rx_pktlen - RTE_ETHER_HDR_LEN - RTE_ETHER_CRC_LEN,
                   (unsigned)info->max_mtu);
}

static bool refused(const char *step, int result, struct sf_error *error)
{
    return sf_fail(error, "the device refused to %s: %s", step, rte_strerror(-result));
}

static unsigned receive_queues(const struct sf_queues *queues)
{
    return queues->count + queues->steering.queue_count;
}

static unsigned transmit_queues(const struct sf_queues *queues)
{
    return queues->count * (queues->has_fast_queues ? 2 : 1);
}

static bool configure(const struct attempt *attempt, struct sf_error *error)
{
    const struct rte_eth_dev_info *info = &attempt->info;
    const struct sf_queues *queues = attempt->queues;
    uint16_t ethdev = attempt->probed->ethdev;
    unsigned standard = RTE_MIN(greatest_mtu(info), (unsigned)RTE_ETHER_MTU);
    struct rte_eth_conf conf = {.intr_conf = {.lsc = queues->link_interrupts,
                                              .rmv = !!(*info->dev_flags & RTE_ETH_DEV_INTR_RMV)}};
    if (receive_queues(queues) > 1 && hashed_fields(info)) {
        conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        conf.rx_adv_conf.rss_conf.rss_hf = hashed_fields(info);
    }
    conf.link_speeds = sf_link_speed_bits(&attempt->request->link);
    if (queues->filters_vlans)
        conf.rxmode.offloads |= RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
    /* Linux has set the MTU, and has taken the tag off: af_packet must not put it back. A small
     * MTU limits only what we send. */
    if (attempt->probed->kernel_index)
        conf.rxmode.offloads |= info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_STRIP;
    else
        conf.rxmode.mtu = RTE_MAX(attempt->request->mtu, standard);

    int result =
        rte_eth_dev_configure(ethdev, receive_queues(queues), transmit_queues(queues), &conf);
    if (result != 0)
        return refused("be configured", result, error);
    /* ena, mlx4, tap and some mlx5 act on this call alone. i40e takes it only while stopped. */
    result = conf.rxmode.mtu ? rte_eth_dev_set_mtu(ethdev, conf.rxmode.mtu) : 0;
    return result == 0 || result == -ENOTSUP || conf.rxmode.mtu <= RTE_ETHER_MTU ||
           refused("raise its MTU", result, error);
}

/* A frame must arrive in one buffer. */
static unsigned buffer_room(const struct attempt *attempt)
{
    unsigned room =
        has_habit(attempt, SF_ALWAYS_SCATTERS) ? SF_JUMBO_FRAME_ROOM : attempt->probed->frame_room;
    return has_habit(attempt, SF_ROUNDS_BUFFERS_DOWN) ? rte_align32pow2(room) : room;
}

/* In proportion, so that the limit on all transmit rings together stays a number of descriptors. */
static unsigned with_backlog(unsigned descriptors)
{
    return descriptors + descriptors * SF_PRIORITY_BACKLOG / SF_TRANSMIT_DESCRIPTORS;
}

static bool take_buffers(const struct attempt *attempt, unsigned rx_size, unsigned tx_size,
                         struct sf_error *error)
{
    unsigned workers = attempt->request->workers;
    unsigned rings = has_habit(attempt, SF_FILLS_TWO_RINGS) ? 2 : 1;
    unsigned by_queue = rings * rx_size + SPARE_MBUFS + attempt->probed->kept_mbufs;
    /* A queue that is given up keeps its last packets. */
    by_queue += attempt->queues->has_fast_queues ? tx_size : 0;
    int node = rte_eth_dev_socket_id(attempt->probed->ethdev);
    if (node < 0 || !attempt->probed->is_pci)
        node = sf_numa_workers_node();

    struct sf_pool_share *share = &attempt->queues->buffers;
    *share = (struct sf_pool_share){
        .node = rte_eal_has_hugepages() ? node : SOCKET_ID_ANY,
        .room = buffer_room(attempt),
        .own = attempt->queues->count * by_queue + SF_TRANSMIT_DESCRIPTORS, /* control's relay */
        .transit = workers * with_backlog(RTE_MAX(tx_size, (unsigned)SF_TRANSMIT_DESCRIPTORS)),
        .usual_transit = workers * with_backlog(SF_TRANSMIT_DESCRIPTORS),
        .waiting = workers * (SF_BATCH_PACKETS + SF_PUNT_QUEUE_SIZE + MULTICAST_MBUFS) + HELD_MBUFS,
        .needs_one_pool = attempt->queues->has_fast_queues,
    };
    share->own += attempt->queues->steering.queue_count * (SF_STEERED_DESCRIPTORS + SPARE_MBUFS);
    if (sf_pool_join(share, error))
        return true;
    if (share->node == SOCKET_ID_ANY || rte_socket_count() < 2)
        return false;
    share->node = SOCKET_ID_ANY;
    if (!sf_pool_join(share, error))
        return false;
    sf_log("%s: NUMA node %d has too few huge pages, so its buffers come from another",
           attempt->request->label, node);
    return true;
}

static bool set_up_and_start(const struct attempt *attempt, struct sf_error *error)
{
    uint16_t ethdev = attempt->probed->ethdev;
    const struct sf_link_settings *link = &attempt->request->link;
    uint16_t rx_size = link->rx_ring ? link->rx_ring : RECEIVE_DESCRIPTORS;
    uint16_t tx_size = link->tx_ring ? link->tx_ring : SF_TRANSMIT_DESCRIPTORS;
    rte_eth_dev_adjust_nb_rx_tx_desc(ethdev, &rx_size, &tx_size);
    attempt->queues->rx_size = rx_size;
    attempt->queues->tx_size = tx_size;
    if (!take_buffers(attempt, rx_size, tx_size, error))
        return false;

    struct rte_eth_rxconf rx_conf = attempt->info.default_rxconf;
    /* A NIC that drops never has cause to send a pause frame. */
    rx_conf.rx_drop_en |= link->pause != SF_PAUSE_ON && has_habit(attempt, SF_BLOCKS_WHEN_FULL) &&
                          receive_queues(attempt->queues) > 1;
    const struct sf_pool_share *buffers = &attempt->queues->buffers;
    struct rte_eth_txconf fast_conf = attempt->info.default_txconf;
    fast_conf.offloads |= RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
    const unsigned count = attempt->queues->count;
    int result = 0;
    for (unsigned queue = 0; result == 0 && queue < receive_queues(attempt->queues); queue++)
        result =
            rte_eth_rx_queue_setup(ethdev, queue, queue < count ? rx_size : SF_STEERED_DESCRIPTORS,
                                   buffers->node, &rx_conf, buffers->pool);
    for (unsigned queue = 0; result == 0 && queue < transmit_queues(attempt->queues); queue++)
        result = rte_eth_tx_queue_setup(ethdev, queue, tx_size, buffers->node,
                                        queue < count ? NULL : &fast_conf);
    if (result != 0 && (link->rx_ring || link->tx_ring))
        return sf_fail(error,
                       "the device refused rings of %u and %u descriptors (%s); some take only "
                       "a power of two",
                       rx_size, tx_size, rte_strerror(-result));
    if (result != 0)
        return refused("set up a queue", result, error);
    result = rte_eth_dev_start(ethdev);
    return result == 0 || refused("start", result, error);
}

static bool try_steering(const struct attempt *attempt)
{
    struct sf_queues *queues = attempt->queues;
    struct sf_error ignored;
    queues->steering =
        sf_steering_plan(&attempt->info, queues->count, attempt->request->speaks_lacp);
    if (queues->steering.queue_count && configure(attempt, &ignored) &&
        set_up_and_start(attempt, &ignored)) {
        if (sf_steering_start(&queues->steering, attempt->probed->ethdev, queues->count))
            return true;
        sf_queues_stop(attempt->probed->ethdev, queues);
    }
    sf_pool_leave(&queues->buffers);
    queues->steering = (struct sf_steering){0};
    return false;
}

static bool try_queues(const struct attempt *attempt, bool fast, struct sf_error *error)
{
    attempt->queues->has_fast_queues = fast;
    if (try_steering(attempt) || (configure(attempt, error) && set_up_and_start(attempt, error)))
        return true;
    sf_pool_leave(&attempt->queues->buffers);
    return false;
}

static bool offers_fast_queues(const struct attempt *attempt)
{
    return attempt->info.tx_queue_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE &&
           2 * attempt->queues->count <= attempt->info.max_tx_queues;
}

/* Powers of two suit the drivers that are particular: vmxnet3 takes no other, and iavf at most 16.
 */
static bool try_queue_counts(const struct attempt *attempt, struct sf_error *error)
{
    struct sf_queues *queues = attempt->queues;
    queues->count = RTE_MIN(attempt->request->workers, usable_queues(attempt));
    for (;; queues->count = rte_align32prevpow2(queues->count - 1)) {
        if ((offers_fast_queues(attempt) && try_queues(attempt, true, error)) ||
            try_queues(attempt, false, error))
            return true;
        if (queues->count == 1)
            return false;
    }
}

/* A driver starts though its interrupts could not be enabled. Its link would then stay as it was
 * for ever, since DPDK no longer asks. */
static bool start_and_hear(const struct attempt *attempt, struct sf_error *error)
{
    if (!try_queue_counts(attempt, error))
        return false;
    if (!attempt->queues->link_interrupts || !attempt->probed->is_pci ||
        sf_pci_uses_msi(sf_device_name(attempt->request->device).text))
        return true;
    sf_queues_stop(attempt->probed->ethdev, attempt->queues);
    return sf_fail(error, "its interrupts do not work");
}

static void log_choice(const struct attempt *attempt)
{
    const struct sf_device_request *request = attempt->request;
    const struct sf_queues *queues = attempt->queues;
    unsigned usable = usable_queues(attempt);
    const char *why = queues->count == request->workers ? ""
                      : queues->count < usable          ? ", since it refused more"
                      : usable < attempt->info.max_rx_queues && !hashed_fields(&attempt->info)
                          ? ", since it has no RSS"
                          : ", which is all it has";
    sf_log("%s: %s with %u queue%s%s; its link is %s", request->label, attempt->info.driver_name,
           queues->count, queues->count == 1 ? "" : "s", why,
           queues->link_interrupts ? "told by interrupt" : "polled");
    if (attempt->probed->kernel_index && queues->count < usable)
        sf_log("%s: its arguments ask for %u queues, and what comes in on the last %u is lost",
               request->label, usable, usable - queues->count);
    if (attempt->probed->is_pci && !rte_eal_has_hugepages())
        sf_log("%s: this NIC runs without huge pages, and will be slow", request->label);
}

enum sf_open_result sf_queues_start(const struct sf_device_request *request,
                                    const struct sf_probed *probed, struct sf_queues *queues,
                                    struct sf_error *error)
{
    struct attempt attempt = {.request = request, .probed = probed, .queues = queues};
    int result = rte_eth_dev_info_get(probed->ethdev, &attempt.info);
    if (result != 0)
        return sf_end_as(SF_DRIVER_FAILED, error, "the device refused to describe itself: %s",
                         rte_strerror(-result));
    unsigned most = greatest_mtu(&attempt.info);
    if (!probed->kernel_index && request->mtu > most)
        return sf_end_as(SF_MISTAKEN, error, "the device refused an MTU of %u: its greatest is %u",
                         request->mtu, most);

    *queues = (struct sf_queues){
        .filters_vlans = has_habit(&attempt, SF_NEEDS_VLAN_FILTER) &&
                         attempt.info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER,
        .link_interrupts = *attempt.info.dev_flags & RTE_ETH_DEV_INTR_LSC &&
                           !has_habit(&attempt, SF_MISSES_LINK_INTERRUPTS),
    };
    while (!start_and_hear(&attempt, error)) {
        if (queues->link_interrupts)
            queues->link_interrupts = false;
        else if (queues->filters_vlans)
            queues->filters_vlans = false;
        else
            return SF_DRIVER_FAILED;
    }
    log_choice(&attempt);
    return SF_OPENED;
}

void sf_queues_stop(uint16_t ethdev, struct sf_queues *queues)
{
    sf_steering_stop(&queues->steering, ethdev);
    rte_eth_dev_stop(ethdev);
    sf_pool_leave(&queues->buffers);
}
