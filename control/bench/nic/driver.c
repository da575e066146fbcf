/* Preloaded into any DPDK program, this turns each of its devices, which should be net_null's, into
 * the benchmark NIC of rings.h. Debian ships no headers for writing a driver, so it stands in front
 * of the ethdev calls that set a device up.
 *
 *   NIC_TRACE         a capture of the frames to receive
 *   NIC_DOORBELL_NS   what each write to a ring's tail register costs
 *   NIC_PPS           if set, only so many frames arrive at each queue in a second
 *   NIC_LENGTH        if set, each frame gets a trailer up to this length
 *   NIC_RECEIVERS     if set, devices from this number on keep net_null's own receive function
 *
 * The telemetry command /nic/counts gives the totals of all devices. */
#include <dlfcn.h>
#include <stdlib.h>

#include <pcap/pcap.h>
#include <rte_ethdev.h>
#include <rte_malloc.h>
#include <rte_telemetry.h>

#include "control/bench/nic/rings.h"
#include "dataplane/compat.h"

#define MOST_QUEUES 8
#define MOST_FRAMES 131072
#define FAST_FREE RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE

/* DPDK's own function of that name. */
#define REAL(function) ((typeof(function) *)dlsym(RTLD_NEXT, #function))

static struct nic {
    uint64_t tx_offloads;
    unsigned rx_count, tx_count;
    void *rx_rings[MOST_QUEUES], *tx_rings[MOST_QUEUES];
} nics[RTE_MAX_ETHPORTS];

static struct nic_traffic traffic;

static const char *setting(const char *name)
{
    const char *value = getenv(name);
    if (!value)
        rte_exit(EXIT_FAILURE, "the benchmark NIC needs %s\n", name);
    return value;
}

/* 0 if it is not set. */
static uint64_t number(const char *name)
{
    const char *value = getenv(name);
    return value ? strtoull(value, NULL, 10) : 0;
}

static void read_traffic(void)
{
    char error[PCAP_ERRBUF_SIZE] = "out of memory";
    traffic.frames = rte_calloc(NULL, MOST_FRAMES, sizeof(*traffic.frames), 0);
    pcap_t *capture = traffic.frames ? pcap_open_offline(setting("NIC_TRACE"), error) : NULL;
    if (!capture)
        rte_exit(EXIT_FAILURE, "NIC_TRACE: %s\n", error);
    struct pcap_pkthdr *header;
    const uint8_t *bytes;
    while (traffic.count < MOST_FRAMES && pcap_next_ex(capture, &header, &bytes) == 1) {
        if (header->caplen > sizeof(*traffic.frames) ||
            (traffic.count > 0 && header->len != traffic.length))
            rte_exit(EXIT_FAILURE,
                     "NIC_TRACE: frames must have one length, and be cut to 64 bytes\n");
        traffic.length = header->len;
        memcpy(&traffic.frames[traffic.count++], bytes, header->caplen);
    }
    pcap_close(capture);
    if (traffic.count == 0)
        rte_exit(EXIT_FAILURE, "NIC_TRACE has no frames\n");
    traffic.written = number("NIC_LENGTH");
    traffic.length = RTE_MAX(traffic.length, traffic.written);
    if (traffic.length > RTE_ETHER_MAX_LEN)
        rte_exit(EXIT_FAILURE, "NIC_LENGTH is over %d\n", RTE_ETHER_MAX_LEN);
    const uint64_t pps = number("NIC_PPS");
    if (pps > 0)
        traffic.clump_cycles = NIC_CLUMP * rte_get_tsc_hz() / pps;
}

/* A ring lasts as long as the process does, so its counts outlive a restart of the device. */
static struct nic_ring *ring_at(void **place)
{
    if (!*place)
        *place = rte_zmalloc(NULL, sizeof(struct nic_ring), alignof(struct nic_ring));
    struct nic_ring *ring = *place;
    if (!ring)
        rte_exit(EXIT_FAILURE, "no memory for the benchmark NIC's rings\n");
    ring->doorbell_cycles =
        strtoull(setting("NIC_DOORBELL_NS"), NULL, 10) * rte_get_tsc_hz() / NS_PER_S;
    return ring;
}

int rte_eth_dev_info_get(uint16_t port_id, struct rte_eth_dev_info *dev_info)
{
    const struct rte_eth_desc_lim one_size = {
        .nb_max = NIC_RING_SIZE, .nb_min = NIC_RING_SIZE, .nb_align = 1};
    int result = REAL(rte_eth_dev_info_get)(port_id, dev_info);
    dev_info->max_rx_queues = dev_info->max_tx_queues = MOST_QUEUES;
    dev_info->rx_desc_lim = dev_info->tx_desc_lim = one_size;
    dev_info->default_rxportconf.ring_size = dev_info->default_txportconf.ring_size = NIC_RING_SIZE;
    dev_info->tx_offload_capa = dev_info->tx_queue_offload_capa = FAST_FREE;
    return result;
}

/* So that l3fwd need not parse what a NIC would parse for it. */
int rte_eth_dev_get_supported_ptypes(uint16_t port_id, uint32_t ptype_mask, uint32_t *ptypes,
                                     int num)
{
    static const uint32_t known[] = {RTE_PTYPE_L3_IPV4, RTE_PTYPE_L3_IPV6};
    (void)port_id;
    int count = ptype_mask & RTE_PTYPE_L3_MASK ? RTE_DIM(known) : 0;
    for (int i = 0; i < RTE_MIN(count, num); i++)
        ptypes[i] = known[i];
    return count;
}

int rte_eth_dev_configure(uint16_t port_id, uint16_t nb_rx_queue, uint16_t nb_tx_queue,
                          const struct rte_eth_conf *eth_conf)
{
    struct rte_eth_conf plain = *eth_conf;
    plain.txmode.offloads = 0;
    nics[port_id].tx_offloads = eth_conf->txmode.offloads;
    nics[port_id].rx_count = nb_rx_queue;
    nics[port_id].tx_count = nb_tx_queue;
    return REAL(rte_eth_dev_configure)(port_id, nb_rx_queue, nb_tx_queue, &plain);
}

int rte_eth_rx_queue_setup(uint16_t port_id, uint16_t rx_queue_id, uint16_t nb_rx_desc,
                           unsigned socket_id, const struct rte_eth_rxconf *rx_conf,
                           struct rte_mempool *mb_pool)
{
    if (traffic.count == 0)
        read_traffic();
    struct nic_ring *ring = ring_at(&nics[port_id].rx_rings[rx_queue_id]);
    ring->port = port_id;
    ring->pool = mb_pool;
    ring->traffic = traffic;
    /* A prime, so that each queue is at another place in the trace. */
    ring->next_frame = (port_id * MOST_QUEUES + rx_queue_id) * 2053U % traffic.count;
    return REAL(rte_eth_rx_queue_setup)(port_id, rx_queue_id, nb_rx_desc, socket_id, rx_conf,
                                        mb_pool);
}

int rte_eth_tx_queue_setup(uint16_t port_id, uint16_t tx_queue_id, uint16_t nb_tx_desc,
                           unsigned socket_id, const struct rte_eth_txconf *tx_conf)
{
    uint64_t offloads = nics[port_id].tx_offloads | (tx_conf ? tx_conf->offloads : 0);
    ring_at(&nics[port_id].tx_rings[tx_queue_id])->frees_fast = offloads & FAST_FREE;
    return REAL(rte_eth_tx_queue_setup)(port_id, tx_queue_id, nb_tx_desc, socket_id, NULL);
}

int rte_eth_dev_start(uint16_t port_id)
{
    int result = REAL(rte_eth_dev_start)(port_id);
    if (result != 0)
        return result;
    struct nic *nic = &nics[port_id];
    struct rte_eth_fp_ops *ops = &rte_eth_fp_ops[port_id];
    ops->txq.data = nic->tx_rings;
    ops->tx_pkt_burst = nic_transmit;
    if (number("NIC_RECEIVERS") && port_id >= number("NIC_RECEIVERS"))
        return 0;
    for (unsigned i = 0; i < nic->rx_count; i++)
        nic_refill(nic->rx_rings[i]);
    ops->rxq.data = nic->rx_rings;
    ops->rx_pkt_burst = nic_receive;
    return 0;
}

int rte_eth_dev_stop(uint16_t port_id)
{
    struct nic *nic = &nics[port_id];
    for (unsigned i = 0; i < MOST_QUEUES; i++) {
        if (nic->rx_rings[i])
            nic_drain(nic->rx_rings[i]);
        if (nic->tx_rings[i])
            nic_drain(nic->tx_rings[i]);
    }
    return REAL(rte_eth_dev_stop)(port_id);
}

static int tell_counts(const char *command, const char *parameters, struct rte_tel_data *reply)
{
    (void)command, (void)parameters;
    uint64_t received = 0, sent = 0, calls = 0;
    for (const struct nic *nic = nics; nic < nics + RTE_MAX_ETHPORTS; nic++) {
        for (unsigned i = 0; i < MOST_QUEUES; i++) {
            const struct nic_ring *rx = nic->rx_rings[i], *tx = nic->tx_rings[i];
            received += rx ? sf_counter_read(&rx->packets) : 0;
            sent += tx ? sf_counter_read(&tx->packets) : 0;
            calls += tx ? sf_counter_read(&tx->calls) : 0;
        }
    }
    rte_tel_data_start_dict(reply);
    sf_telemetry_add_count(reply, "received", received);
    sf_telemetry_add_count(reply, "sent", sent);
    sf_telemetry_add_count(reply, "transmit_calls", calls);
    return 0;
}

RTE_INIT(register_counts)
{
    rte_telemetry_register_cmd("/nic/counts", tell_counts, "Totals of the benchmark NICs.");
}
