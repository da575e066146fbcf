#include "dataplane/transmit.h"

#include <rte_ethdev.h>
#include <rte_ring.h>

#include "dataplane/link.h"

static unsigned call_driver(const struct sf_device *device, unsigned queue,
                            struct rte_mbuf **packets, unsigned count)
{
    /* Relaxed: see sf_publish_first_tx_queue. */
    queue += atomic_load_explicit(&device->first_tx_queue, memory_order_relaxed);
    return rte_eth_tx_burst(device->ethdev, queue, packets, count);
}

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
    return call_driver(device, queue, packets, count);
}

static unsigned gather(const struct sf_burst *burst, sf_packet_set chosen,
                       struct rte_mbuf **packets)
{
    unsigned count = 0;
    SF_FOR_EACH_BIT(i, chosen)
        packets[count++] = burst->packets[i];
    return count;
}

/* Takes back the packets that a device had no room for, which are all but the first `sent`. */
static __rte_noinline void take_back(struct sf_batch *batch, unsigned slot, unsigned sent)
{
    unsigned seen = 0;
    for (struct sf_burst *burst = batch->bursts; burst < batch->bursts + batch->burst_count;
         burst++)
        SF_FOR_EACH_BIT(i, burst->leaving)
            if (burst->exits[i] == 1U << slot && seen++ >= sent) {
                burst->outcomes[i].reason = SF_REASON_TX_FULL;
                burst->leaving &= ~sf_packet_bit(i);
            }
}

static void send_or_take_back(const struct sf_sender *sender, struct sf_batch *batch, unsigned slot,
                              struct rte_mbuf **packets, unsigned count)
{
    unsigned sent = send_on(sender, slot, packets, count);
    if (unlikely(sent < count))
        take_back(batch, slot, sent);
}

/* Adds a burst's packets to their devices' lists. Two loops take half the time of one, in which
 * each store would wait for its address. */
static void deal(const struct sf_burst *burst, struct rte_mbuf **lists,
                 uint32_t ends[SF_MAX_DEVICES])
{
    const sf_packet_set leaving = burst->leaving;
    uint32_t places[SF_BURST_SIZE];
    SF_FOR_EACH_PACKET(i, leaving, places[i] = ends[__builtin_ctz(burst->exits[i])]++);
    /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.ArraySubscript): the same packets. */
    SF_FOR_EACH_PACKET(i, leaving, lists[places[i]] = burst->packets[i]);
}

/* Each device gets its packets in their order of arrival. */
static void send_by_device(const struct sf_sender *sender, struct sf_batch *batch)
{
    uint32_t ends[SF_MAX_DEVICES];
    for (unsigned slot = 0; slot < SF_MAX_DEVICES; slot++)
        ends[slot] = slot * SF_BATCH_PACKETS;
    for (unsigned i = 0; i < batch->burst_count; i++)
        deal(&batch->bursts[i], batch->lists, ends);
    SF_FOR_EACH_BIT(slot, batch->tx_devices)
        send_or_take_back(sender, batch, slot, batch->lists + slot * SF_BATCH_PACKETS,
                          ends[slot] - slot * SF_BATCH_PACKETS);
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

static void punt_or_free(const struct sf_sender *sender, struct sf_burst *burst,
                         sf_packet_set staying)
{
    struct rte_mbuf *dropped[SF_BURST_SIZE];
    unsigned count = 0;
    SF_FOR_EACH_BIT(i, staying)
        if (!try_to_punt(sender, burst, i))
            dropped[count++] = burst->packets[i];
    rte_pktmbuf_free_bulk(dropped, count);
}

void sf_transmit(const struct sf_sender *sender, struct sf_batch *batch)
{
    struct sf_burst *first = batch->bursts;
    if (batch->burst_count == 1 && first->leaving == sf_burst_all(first) &&
        rte_is_power_of_2(first->tx_devices))
        send_or_take_back(sender, batch, __builtin_ctz(first->tx_devices), first->packets,
                          first->count);
    else
        send_by_device(sender, batch);

    for (struct sf_burst *burst = first; burst < first + batch->burst_count; burst++) {
        sf_packet_set staying = sf_burst_all(burst) & ~burst->leaving;
        if (unlikely(staying))
            punt_or_free(sender, burst, staying);
    }
}

void sf_transmit_replayed(struct rte_ring *tx_ring, const struct sf_burst *burst)
{
    sf_packet_set dropped = sf_burst_all(burst) & ~burst->leaving;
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
    struct rte_mbuf *packets[SF_BATCH_PACKETS];
    unsigned count = rte_ring_dequeue_burst_start(ring, (void **)packets, RTE_DIM(packets), NULL);
    rte_ring_dequeue_finish(ring, call_driver(device, 0, packets, count));
    return true;
}

bool sf_transmit_relayed(const struct sf_sender *sender, const struct sf_device *device)
{
    bool any = relay(device->from_control, device);
    for (unsigned i = 0; i < sender->worker_count; i++)
        any |= relay(device->from_worker[i], device);
    return any;
}
