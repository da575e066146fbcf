/* The mock's rings and filters. */
#include <stdlib.h>

#include "control/devices/tests/nap.h"
#include "control/devices/tests/strict.h"

#define MOST_FRAMES_KEPT 64

struct strict_nic strict_nics[RTE_MAX_ETHPORTS];

static bool passes_vlan_filter(const struct strict_nic *nic, const uint8_t *frame, bool tagged)
{
    bool listed = tagged && nic->vlans[(frame[14] & 15) << 8 | frame[15]];
    if (nic->habits.vlan_filter == STRICT_DEMANDS_A_TAG)
        return listed || nic->vlan_count == 0 || (frame[0] & 1 && nic->all_multicast);
    return listed || !tagged ||
           (nic->habits.vlan_filter == STRICT_FILTERS_IF_ASKED &&
            !(nic->conf.rxmode.offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER));
}

static bool lets_in(const struct strict_nic *nic, const uint8_t *frame, unsigned size)
{
    const struct rte_ether_addr *to = (const struct rte_ether_addr *)frame;
    bool tagged = frame[12] == 0x81 && frame[13] == 0;
    bool fits = nic->habits.scatters || size <= nic->mtu + RTE_ETHER_HDR_LEN + 4 * tagged;
    if (!nic->started || nic->dead || !fits)
        return false;
    if (nic->promiscuous)
        return true;
    if (!passes_vlan_filter(nic, frame, tagged))
        return false;
    bool known = rte_is_same_ether_addr(to, &nic->mac) || rte_is_broadcast_ether_addr(to) ||
                 (rte_is_multicast_ether_addr(to) && nic->all_multicast);
    for (unsigned i = 0; i < nic->group_count; i++)
        known |= rte_is_same_ether_addr(to, &nic->groups[i]);
    return known;
}

void strict_unhex(const char *hex, uint8_t *bytes)
{
    for (size_t i = 0; hex[2 * i]; i++)
        bytes[i] = strtoul((char[]){hex[2 * i], hex[2 * i + 1], '\0'}, NULL, 16);
}

/* Unless a rule does, its last byte chooses a frame's queue. Frames wait there without limit, as if
 * paused. */
void strict_arrive(struct strict_nic *nic, const char *hex, unsigned copies)
{
    unsigned size = strlen(hex) / 2;
    struct arrival *arrival = calloc(1, sizeof(*arrival) + size);
    strict_insist(arrival && size >= 16, "a frame has a header");
    *arrival = (struct arrival){.copies = copies, .size = size};
    strict_unhex(hex, arrival->bytes);
    if (!lets_in(nic, arrival->bytes, size)) {
        free(arrival);
        return;
    }
    struct queue *queue = &nic->queues[strict_queue_of(nic, arrival->bytes, size)];
    STAILQ_INSERT_TAIL(&queue->arrivals, arrival, in_queue);
}

static void forget_arrival(struct queue *queue)
{
    struct arrival *arrival = STAILQ_FIRST(&queue->arrivals);
    STAILQ_REMOVE_HEAD(&queue->arrivals, in_queue);
    free(arrival);
}

static struct queue *enter(void *data, bool sending)
{
    struct queue *queue = data;
    pthread_mutex_lock(&queue->nic->lock);
    strict_insist(queue->nic->started, "no burst on a stopped device");
    strict_insist(queue->number < (sending ? queue->nic->tx_queue_count : queue->nic->queue_count),
                  "no burst on a queue that is not there");
    return queue;
}

static bool is_held_up(const struct queue *queue)
{
    const struct strict_nic *nic = queue->nic;
    if (nic->stalled_queue < 0)
        return false;
    const struct queue *stalled = &nic->queues[nic->stalled_queue];
    return queue == stalled || (nic->habits.blocks_when_full && !stalled->drops_when_full);
}

/* NULL without enough buffers. */
static struct rte_mbuf *take_in(const struct queue *queue, const struct arrival *arrival)
{
    struct rte_mbuf *head = NULL;
    for (unsigned done = 0, size; done < arrival->size; done += size) {
        struct rte_mbuf *segment = rte_pktmbuf_alloc(queue->pool);
        if (!segment) {
            rte_pktmbuf_free(head);
            return NULL;
        }
        strict_insist(!head || queue->nic->habits.scatters, "a buffer holds a frame of the MTU");
        size = RTE_MIN(arrival->size - done, rte_pktmbuf_tailroom(segment));
        memcpy(rte_pktmbuf_append(segment, size), arrival->bytes + done, size);
        if (head)
            rte_pktmbuf_chain(head, segment);
        else
            head = segment;
    }
    queue->nic->chains += head && head->nb_segs > 1;
    return head;
}

static uint16_t receive(void *data, struct rte_mbuf **packets, uint16_t most)
{
    struct queue *queue = enter(data, false);
    uint16_t count = 0;
    most = is_held_up(queue) ? 0 : most;
    for (struct arrival *next; count < most && (next = STAILQ_FIRST(&queue->arrivals));) {
        struct rte_mbuf *packet = take_in(queue, next);
        queue->nic->stats.rx_nombuf += !packet;
        if (!packet)
            break;
        packets[count++] = packet;
        if (--next->copies == 0)
            forget_arrival(queue);
    }
    pthread_mutex_unlock(&queue->nic->lock);
    if (nap_if_idle)
        nap_if_idle(count);
    return count;
}

static void put_on_wire(struct strict_nic *nic, const struct rte_mbuf *packet)
{
    nic->stats.opackets++;
    if (json_array_size(nic->frames) == MOST_FRAMES_KEPT)
        return;
    static __thread char hex[2 * UINT16_MAX + 1];
    for (size_t i = 0; i < packet->data_len; i++)
        sprintf(hex + 2 * i, "%02x", rte_pktmbuf_mtod(packet, const uint8_t *)[i]);
    json_array_append_new(nic->frames, json_string(hex));
}

static void check_fast_free(struct queue *queue, const struct rte_mbuf *packet)
{
    if (!queue->fast_pool)
        queue->fast_pool = packet->pool;
    strict_insist(packet->pool == queue->fast_pool && RTE_MBUF_DIRECT(packet) &&
                      packet->nb_segs == 1 && rte_mbuf_refcnt_read(packet) == 1,
                  "MBUF_FAST_FREE gets plain buffers of one pool");
    queue->nic->sent_fast++;
}

static uint16_t transmit(void *data, struct rte_mbuf **packets, uint16_t count)
{
    struct queue *queue = enter(data, true);
    struct strict_nic *nic = queue->nic;
    if (nic->tx_room >= 0) {
        count = RTE_MIN((int)count, nic->tx_room);
        nic->tx_room -= count;
    }
    for (unsigned i = 0; i < count; i++) {
        if (queue->frees_fast)
            check_fast_free(queue, packets[i]);
        nic->sent_too_late += nic->lowered;
        if (!nic->dead && !nic->lowered && (queue->number == 0 || nic->habits.rss))
            put_on_wire(nic, packets[i]);
        rte_pktmbuf_free(queue->tx_ring[queue->tx_next]);
        queue->tx_ring[queue->tx_next] = packets[i];
        queue->tx_next = (queue->tx_next + 1) % queue->tx_size;
    }
    pthread_mutex_unlock(&nic->lock);
    strict_cable_carry(nic, packets, count);
    return count;
}

bool strict_fill_rings(struct strict_nic *nic)
{
    for (unsigned i = 0; i < STRICT_MOST_QUEUES; i++) {
        struct queue *queue = nic->queue_data[i] = &nic->queues[i];
        queue->nic = nic;
        queue->number = i;
        queue->tx_next = 0;
        STAILQ_INIT(&queue->arrivals);
        if (i < nic->queue_count &&
            rte_pktmbuf_alloc_bulk(queue->pool, queue->rx_ring, queue->rx_size) != 0)
            return false;
    }
    struct rte_eth_fp_ops *ops = &rte_eth_fp_ops[nic - strict_nics];
    ops->rx_pkt_burst = receive;
    ops->tx_pkt_burst = transmit;
    ops->rxq.data = ops->txq.data = nic->queue_data;
    ops->rxq.clbk = (typeof(ops->rxq.clbk))nic->rx_callbacks;
    ops->txq.clbk = (typeof(ops->txq.clbk))nic->no_callbacks;
    return true;
}

void strict_empty_rings(struct strict_nic *nic)
{
    unsigned count = RTE_MAX(nic->queue_count, nic->tx_queue_count);
    for (struct queue *queue = nic->queues; queue < nic->queues + count; queue++) {
        for (unsigned i = 0; i < STRICT_MOST_DESCRIPTORS; i++) {
            rte_pktmbuf_free(queue->rx_ring[i]);
            rte_pktmbuf_free(queue->tx_ring[i]);
            queue->rx_ring[i] = queue->tx_ring[i] = NULL;
        }
        while (!STAILQ_EMPTY(&queue->arrivals))
            forget_arrival(queue);
    }
}
