#include "dataplane/transmit.h"

#include <rte_ethdev.h>
#include <rte_ring.h>

#include "dataplane/link.h"

/* The packets of a burst that leave by one device, in their order of arrival. */
struct outbox {
    unsigned count;
    struct rte_mbuf *packets[SF_BURST_SIZE];
    uint8_t positions[SF_BURST_SIZE];
};

/* Returns how many were taken. There is no second try: waiting for one port would cost every other
 * port its budget. */
static unsigned send_on(const struct sf_sender *sender, struct rte_ring *diversion, unsigned slot,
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

static void send_whole(const struct sf_sender *sender, struct rte_ring *diversion,
                       struct sf_burst *burst)
{
    const struct sf_port *port = &sender->forwarding->ports[burst->fates[0].egress];
    for (unsigned i = 0; port->vlan != 0 && i < burst->count; i++)
        sf_link_tag(burst->packets[i], port->vlan);
    unsigned sent = send_on(sender, diversion, port->device_slot, burst->packets, burst->count);
    for (unsigned i = sent; i < burst->count; i++) {
        burst->fates[i].verdict = SF_TX_FULL;
        rte_pktmbuf_free(burst->packets[i]);
    }
}

/* Deals with a packet that no worker will send. True if the control thread took it. */
static bool refer(const struct sf_sender *sender, struct sf_burst *burst, unsigned at)
{
    struct sf_fate *fate = &burst->fates[at];
    if (fate->errand == SF_NO_ERRAND)
        return false;
    struct sf_referral referral = {burst->packets[at], burst->ingress[at], *fate};
    if (sf_referrals_offer(sender->referrals, referral))
        return true;
    if (fate->errand == SF_ERRAND_FRAGMENT)
        fate->verdict = SF_TOO_BIG;
    return false;
}

static void sort_and_send(const struct sf_sender *sender, struct rte_ring *diversion,
                          struct sf_burst *burst)
{
    const struct sf_forwarding *forwarding = sender->forwarding;
    struct outbox outboxes[SF_MAX_DEVICES];
    uint32_t filled = 0;
    struct rte_mbuf *dropped[SF_BURST_SIZE];
    unsigned dropped_count = 0;

    for (unsigned i = 0, count = burst->count; i < count; i++) {
        struct rte_mbuf *packet = burst->packets[i];
        struct sf_fate fate = burst->fates[i];
        if (unlikely(fate.verdict != SF_FORWARD || (fate.errand != SF_NO_ERRAND && !diversion))) {
            if (diversion || !refer(sender, burst, i))
                dropped[dropped_count++] = packet;
            continue;
        }

        const struct sf_port *port = &forwarding->ports[fate.egress];
        if (port->vlan != 0)
            sf_link_tag(packet, port->vlan);
        unsigned slot = diversion ? 0 : port->device_slot;
        struct outbox *outbox = &outboxes[slot];
        unsigned place = filled >> slot & 1 ? outbox->count : 0;
        filled |= 1U << slot;
        outbox->packets[place] = packet;
        outbox->positions[place] = i;
        outbox->count = place + 1;
    }

    for (; filled; filled &= filled - 1) {
        unsigned slot = __builtin_ctz(filled);
        struct outbox *outbox = &outboxes[slot];
        unsigned sent = send_on(sender, diversion, slot, outbox->packets, outbox->count);
        for (unsigned i = sent; i < outbox->count; i++) {
            burst->fates[outbox->positions[i]].verdict = SF_TX_FULL;
            dropped[dropped_count++] = outbox->packets[i];
        }
    }
    if (dropped_count > 0)
        rte_pktmbuf_free_bulk(dropped, dropped_count);
}

void sf_transmit(const struct sf_sender *sender, struct rte_ring *diversion, struct sf_burst *burst)
{
    if (sf_burst_goes_one_way(burst))
        send_whole(sender, diversion, burst);
    else
        sort_and_send(sender, diversion, burst);
}

/* What the device refuses stays in the ring. The ring then fills, and its sender sees tx_full. */
static void relay(struct rte_ring *ring, const struct sf_device *device)
{
    if (!ring || rte_ring_empty(ring))
        return;
    struct rte_mbuf *packets[SF_BURST_SIZE];
    unsigned count = rte_ring_dequeue_burst_start(ring, (void **)packets, SF_BURST_SIZE, NULL);
    rte_ring_dequeue_finish(ring, rte_eth_tx_burst(device->ethdev, 0, packets, count));
}

void sf_transmit_relayed(const struct sf_sender *sender, const struct sf_device *device)
{
    relay(device->from_control, device);
    for (unsigned i = 0; i < sender->worker_count; i++)
        relay(device->from_worker[i], device);
}
