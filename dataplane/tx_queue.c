#include "dataplane/tx_queue.h"

#include <rte_ethdev.h>
#include <rte_ring.h>

#define DSCP_EF 46  /* RFC 3246 */
#define DSCP_CS6 48 /* RFC 2474, 4.2.2 */
#define DSCP_CS7 56

/* The part of the backlog that EF leaves to CS6 and CS7. */
#define NETWORK_CONTROL_RESERVE (SF_PRIORITY_BACKLOG / 4)

/* The most that one ring sends in a call. */
#define DRAIN_SIZE (5 * SF_BURST_SIZE)

static unsigned queue_of(const struct sf_sender *sender, const struct sf_device *device)
{
    return sf_device_queue(device, sender->worker, sender->worker_count);
}

static unsigned call_driver(const struct sf_device *device, unsigned queue,
                            struct rte_mbuf **packets, unsigned count)
{
    /* Relaxed: see sf_publish_first_tx_queue. */
    queue += atomic_load_explicit(&device->first_tx_queue, memory_order_relaxed);
    return rte_eth_tx_burst(device->ethdev, queue, packets, count);
}

/* What the device refuses stays in the ring. */
static bool drain_ring(struct sf_sender *sender, const struct sf_device *device,
                       struct rte_ring *ring)
{
    const uint32_t bit = 1U << device->slot;
    if (!ring || sender->congested & bit || rte_ring_empty(ring))
        return false;
    struct rte_mbuf *packets[DRAIN_SIZE];
    unsigned more, count = rte_ring_dequeue_burst_start(ring, (void **)packets, DRAIN_SIZE, &more);
    unsigned sent = call_driver(device, queue_of(sender, device), packets, count);
    rte_ring_dequeue_finish(ring, sent);
    if (sent < count)
        sender->congested |= bit;
    sender->left_some |= sent < count + more;
    return true;
}

bool sf_tx_queue_drain(struct sf_sender *sender, const struct sf_device *device)
{
    const unsigned queue = queue_of(sender, device);
    const bool was_congested = sender->congested >> device->slot & 1;
    sender->congested &= ~(1U << device->slot);
    sender->left_some = false;
    bool any = queue == 0 && drain_ring(sender, device, device->from_control);
    if (was_congested && queue < device->queue_count)
        any |= drain_ring(sender, device, device->from_worker[sender->worker]);
    if (queue == 0)
        for (unsigned i = device->queue_count; i < sender->worker_count; i++)
            any |= drain_ring(sender, device,
                              device->from_worker[(sender->worker + i) % sender->worker_count]);
    return any;
}

/* For a worker with no queue of its own. The end of its ring is kept for priority packets. */
static unsigned relay(struct rte_ring *ring, struct rte_mbuf **packets, unsigned count)
{
    unsigned room = RTE_MAX(rte_ring_free_count(ring), (unsigned)SF_PRIORITY_BACKLOG);
    return rte_ring_sp_enqueue_burst(ring, (void **)packets,
                                     RTE_MIN(count, room - SF_PRIORITY_BACKLOG), NULL);
}

static __rte_noinline bool stays_congested(struct sf_sender *sender, const struct sf_device *device)
{
    sf_tx_queue_drain(sender, device);
    return sender->congested >> device->slot & 1;
}

unsigned sf_tx_queue_send(struct sf_sender *sender, const struct sf_device *device,
                          struct rte_mbuf **packets, unsigned count)
{
    unsigned queue = queue_of(sender, device);
    if (unlikely(queue >= device->queue_count))
        return relay(device->from_worker[sender->worker], packets, count);
    if (unlikely(sender->congested >> device->slot & 1) && stays_congested(sender, device))
        return 0;
    return call_driver(device, queue, packets, count);
}

/* The frame is ready for the wire, so it has one tag at most. */
static unsigned dscp_of(const struct rte_mbuf *packet)
{
    const uint8_t *ip = sf_ip_of(sf_ethernet_of(packet));
    if (sf_ip_version(ip) == 4)
        return ((const struct sf_ipv4 *)ip)->service >> 2;
    return rte_be_to_cpu_32(((const struct sf_ipv6 *)ip)->version_and_flow) >> 22 & 63;
}

static enum sf_reason class_of(const struct sf_port *ingress, const struct rte_mbuf *packet)
{
    /* Relaxed: it guards no other data. */
    if (atomic_load_explicit(&ingress->distrusts_dscp, memory_order_relaxed))
        return SF_REASON_TX_FULL;
    switch (dscp_of(packet)) {
    case DSCP_EF:
        return SF_REASON_TX_FULL_EF;
    case DSCP_CS6:
        return SF_REASON_TX_FULL_CS6;
    case DSCP_CS7:
        return SF_REASON_TX_FULL_CS7;
    default:
        return SF_REASON_TX_FULL;
    }
}

enum sf_reason sf_tx_queue_hold(struct sf_sender *sender, const struct sf_device *device,
                                struct rte_mbuf *packet, unsigned ingress)
{
    enum sf_reason refusal = class_of(&sender->forwarding->ports[ingress], packet);
    if (refusal == SF_REASON_TX_FULL)
        return refusal;
    struct rte_ring *ring = device->from_worker[sender->worker];
    const bool has_queue = queue_of(sender, device) < device->queue_count;
    unsigned room =
        has_queue ? SF_PRIORITY_BACKLOG - rte_ring_count(ring) : rte_ring_free_count(ring);
    if (room <= (refusal == SF_REASON_TX_FULL_EF ? NETWORK_CONTROL_RESERVE : 0))
        return refusal;
    rte_ring_sp_enqueue(ring, packet);
    sender->congested |= (uint32_t)has_queue << device->slot;
    return SF_REASON_FORWARD;
}
