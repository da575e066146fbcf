#include "dataplane/transmit.h"

#include <rte_ethdev.h>
#include <rte_ring.h>

#include "dataplane/link.h"

/* Returns how many were taken. There is no second try: waiting for one port would cost every other
 * port its budget. */
static unsigned send_on(const struct sf_sender *sender, unsigned slot, struct rte_mbuf **packets,
                        unsigned count)
{
    const struct sf_device *device = sender->forwarding->devices[slot];
    unsigned queue = sf_device_queue(device, sender->worker, sender->worker_count);
    if (unlikely(queue >= device->queue_count))
        return rte_ring_sp_enqueue_burst(device->from_worker[sender->worker], (void **)packets,
                                         count, NULL);
    return rte_eth_tx_burst(device->ethdev, queue, packets, count);
}

static unsigned gather(const struct sf_burst *burst, uint32_t chosen, struct rte_mbuf **packets)
{
    unsigned count = 0;
    SF_FOR_EACH_BIT(i, chosen)
        packets[count++] = burst->packets[i];
    return count;
}

/* Sends a device's packets in their order of arrival. */
static void send_by_device(const struct sf_sender *sender, struct sf_burst *burst, unsigned slot)
{
    struct rte_mbuf *gathered[SF_BURST_SIZE], **packets = burst->packets;
    uint32_t chosen = burst->leaving_by[slot];
    unsigned count = burst->count;
    if (chosen != sf_burst_all(burst)) {
        packets = gathered;
        count = gather(burst, chosen, gathered);
    }
    unsigned sent = send_on(sender, slot, packets, count);
    if (likely(sent == count))
        return;
    while (sent-- > 0)
        chosen &= chosen - 1;
    SF_FOR_EACH_BIT(i, chosen)
        burst->outcomes[i].reason = SF_REASON_TX_FULL;
    burst->leaving &= ~chosen;
}

/* True if the control thread took the packet. */
static bool try_to_punt(const struct sf_sender *sender, struct sf_burst *burst, unsigned at)
{
    struct sf_outcome *outcome = &burst->outcomes[at];
    if (!sf_is_punted(*outcome))
        return false;
    struct rte_mbuf *packet = burst->packets[at];
    sf_link_untag(packet);
    struct sf_punt punt = {.packet = packet,
                           .ingress = burst->ingress[at],
                           .outcome = *outcome,
                           .slot = burst->device->slot};
    if (sf_punt_enqueue(sender->punts, sender->forwarding, punt))
        return true;
    if (outcome->reason == SF_REASON_FRAGMENT)
        outcome->reason = SF_REASON_FRAGMENT_POLICED;
    return false;
}

void sf_transmit(const struct sf_sender *sender, struct sf_burst *burst)
{
    SF_FOR_EACH_BIT(slot, burst->tx_devices)
        send_by_device(sender, burst, slot);
    uint32_t staying = sf_burst_all(burst) & ~burst->leaving;
    if (likely(!staying))
        return;

    struct rte_mbuf *dropped[SF_BURST_SIZE];
    unsigned count = 0;
    SF_FOR_EACH_BIT(i, staying)
        if (!try_to_punt(sender, burst, i))
            dropped[count++] = burst->packets[i];
    rte_pktmbuf_free_bulk(dropped, count);
}

void sf_transmit_replayed(struct rte_ring *tx_ring, const struct sf_burst *burst)
{
    uint32_t dropped = sf_burst_all(burst) & ~burst->leaving;
    if (likely(!dropped)) {
        rte_ring_sp_enqueue_burst(tx_ring, (void *const *)burst->packets, burst->count, NULL);
        return;
    }
    struct rte_mbuf *packets[SF_BURST_SIZE];
    unsigned count = gather(burst, burst->leaving, packets);
    rte_ring_sp_enqueue_burst(tx_ring, (void **)packets, count, NULL);
    rte_pktmbuf_free_bulk(packets, gather(burst, dropped, packets));
}

/* What the device refuses stays in the ring. The ring then fills, and its sender sees tx_full. */
static bool relay(struct rte_ring *ring, const struct sf_device *device)
{
    if (!ring || rte_ring_empty(ring))
        return false;
    struct rte_mbuf *packets[SF_BURST_SIZE];
    unsigned count = rte_ring_dequeue_burst_start(ring, (void **)packets, SF_BURST_SIZE, NULL);
    rte_ring_dequeue_finish(ring, rte_eth_tx_burst(device->ethdev, 0, packets, count));
    return true;
}

bool sf_transmit_relayed(const struct sf_sender *sender, const struct sf_device *device)
{
    bool any = relay(device->from_control, device);
    for (unsigned i = 0; i < sender->worker_count; i++)
        any |= relay(device->from_worker[i], device);
    return any;
}
