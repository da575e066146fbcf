#include "dataplane/transmit.h"

#include <rte_ethdev.h>
#include <rte_ring.h>

#include "dataplane/link.h"

/* Returns how many were taken. There is no second try: waiting for one port would cost every other
 * port its budget. */
static __rte_always_inline unsigned send_on(const struct sf_sender *sender,
                                            struct rte_ring *diversion, unsigned slot,
                                            struct rte_mbuf **packets, unsigned count)
{
    if (diversion)
        return rte_ring_sp_enqueue_burst(diversion, (void **)packets, count, NULL);
    const struct sf_device *device = sender->forwarding->devices[slot];
    unsigned queue = sf_device_queue(device, sender->worker, sender->worker_count);
    if (unlikely(queue >= device->queue_count))
        return rte_ring_sp_enqueue_burst(device->from_worker[sender->worker], (void **)packets,
                                         count, NULL);
    return rte_eth_tx_burst(device->ethdev, queue, packets, count);
}

/* Sends the `chosen` packets in their order of arrival. */
static void send_some(const struct sf_sender *sender, struct rte_ring *diversion, unsigned slot,
                      struct sf_burst *burst, uint32_t chosen)
{
    struct rte_mbuf *gathered[SF_BURST_SIZE], **packets = burst->packets;
    unsigned count = burst->count;
    if (chosen != sf_burst_all(burst)) {
        packets = gathered;
        count = 0;
        SF_FOR_EACH_BIT(i, chosen)
            gathered[count++] = burst->packets[i];
    }
    unsigned sent = send_on(sender, diversion, slot, packets, count);
    if (likely(sent == count))
        return;
    while (sent-- > 0)
        chosen &= chosen - 1;
    SF_FOR_EACH_BIT(i, chosen)
        burst->fates[i].verdict = SF_TX_FULL;
    burst->leaving &= ~chosen;
}

/* True if the control thread took the packet. */
static bool try_to_punt(const struct sf_sender *sender, struct sf_burst *burst, unsigned at)
{
    struct sf_fate *fate = &burst->fates[at];
    if (fate->errand == SF_NO_ERRAND)
        return false;
    struct rte_mbuf *packet = burst->packets[at];
    sf_link_untag(packet);
    struct sf_punt punt = {.packet = packet,
                           .ingress = burst->ingress[at],
                           .fate = *fate,
                           .slot = burst->device->slot};
    if (sf_punt_enqueue(sender->punts, sender->forwarding, punt))
        return true;
    if (fate->errand == SF_ERRAND_FRAGMENT)
        fate->verdict = SF_TOO_BIG;
    return false;
}

void sf_transmit(const struct sf_sender *sender, struct rte_ring *diversion, struct sf_burst *burst)
{
    if (diversion)
        send_some(sender, diversion, 0, burst, burst->leaving);
    else
        SF_FOR_EACH_BIT(slot, burst->exits)
            send_some(sender, NULL, slot, burst, burst->leaving_by[slot]);
    uint32_t staying = sf_burst_all(burst) & ~burst->leaving;
    if (likely(!staying))
        return;

    struct rte_mbuf *dropped[SF_BURST_SIZE];
    unsigned count = 0;
    SF_FOR_EACH_BIT(i, staying)
        if (diversion || !try_to_punt(sender, burst, i))
            dropped[count++] = burst->packets[i];
    rte_pktmbuf_free_bulk(dropped, count);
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
