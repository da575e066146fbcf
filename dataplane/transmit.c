#include "dataplane/transmit.h"

#include <rte_ring.h>

#include "dataplane/link.h"

static unsigned gather(const struct sf_burst *burst, sf_packet_set chosen,
                       struct rte_mbuf **packets)
{
    unsigned count = 0;
    SF_FOR_EACH_BIT(i, chosen)
        packets[count++] = burst->packets[i];
    return count;
}

/* Takes back the packets that a device had no room for, which are all but the first `sent`, unless
 * they have priority and may wait. */
static __rte_noinline void take_back(struct sf_sender *sender, struct sf_batch *batch,
                                     const struct sf_device *device, unsigned sent)
{
    unsigned seen = 0;
    for (struct sf_burst *burst = batch->bursts; burst < batch->bursts + batch->burst_count;
         burst++)
        SF_FOR_EACH_BIT(i, burst->leaving) {
            if (burst->exits[i] != 1U << device->slot || seen++ < sent)
                continue;
            burst->outcomes[i].reason =
                sf_tx_queue_hold(sender, device, burst->packets[i], burst->ingress[i]);
            if (burst->outcomes[i].reason != SF_REASON_FORWARD)
                burst->leaving &= ~sf_packet_bit(i);
        }
}

static void send_or_take_back(struct sf_sender *sender, struct sf_batch *batch, unsigned slot,
                              struct rte_mbuf **packets, unsigned count)
{
    const struct sf_device *device = sender->forwarding->devices[slot];
    unsigned sent = sf_tx_queue_send(sender, device, packets, count);
    if (unlikely(sent < count))
        take_back(sender, batch, device, sent);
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
static void send_by_device(struct sf_sender *sender, struct sf_batch *batch)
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

void sf_transmit(struct sf_sender *sender, struct sf_batch *batch)
{
    struct sf_burst *first = batch->bursts;
    if (batch->burst_count == 1 && first->leaving == sf_burst_all(first) &&
        rte_is_power_of_2(first->tx_devices))
        send_or_take_back(sender, batch, __builtin_ctz(first->tx_devices), first->packets,
                          first->count);
    else
        send_by_device(sender, batch);

    for (struct sf_burst *burst = first; burst < first + batch->burst_count; burst++) {
        sf_packet_set staying = sf_burst_all(burst) & ~(burst->leaving | burst->replicated);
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
    rte_pktmbuf_free_bulk(packets, gather(burst, dropped & ~burst->replicated, packets));
}
