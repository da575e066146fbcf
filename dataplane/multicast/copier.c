#include "dataplane/multicast/copier.h"

#include "dataplane/flow.h"
#include "dataplane/frame.h"

/* Taken from a pool together, so that the cache misses on their mbufs overlap. */
#define BUFFERS_AT_ONCE 16

/* Buffers for the next copies, from `next` up to `end`. */
struct stock {
    struct rte_mbuf **next, **end;
    struct rte_mempool *pool; /* NULL in a replay, whose buffers never run out */
    struct rte_mbuf *taken[BUFFERS_AT_ONCE];
};

/* What all the copies of a packet are made from. */
struct original {
    const struct sf_waiting_packet *waiting;
    const uint8_t *frame, *ip;
    unsigned link_size;
    unsigned readable, length; /* from the IP header on: in the buffer, and on the wire */
    uint64_t group_mac;
};

/* The copies that a packet would have had, if it had been short enough. */
static unsigned count_usable_oifs(const struct sf_forwarding *forwarding,
                                  const struct sf_mfib_entry *entry, unsigned ingress)
{
    unsigned count = 0;
    for (unsigned i = 0; i < entry->oif_count; i++)
        count += sf_copy_reason(forwarding, ingress, entry->oifs[i], 0) == SF_REASON_FORWARD;
    return count;
}

void sf_count_streams(const struct sf_forwarding *forwarding, const struct sf_burst *burst,
                      unsigned worker)
{
    SF_FOR_EACH_BIT(i, burst->matched)
        rte_prefetch0(sf_stream_counters(burst->entries[i], worker));
    SF_FOR_EACH_BIT(i, burst->matched) {
        struct sf_stream_counters *counters = sf_stream_counters(burst->entries[i], worker);
        if (unlikely(burst->outcomes[i].reason == SF_REASON_WRONG_IIF)) {
            sf_counter_add(&counters->wrong_iif, 1);
            continue;
        }
        sf_counter_add(&counters->packets, 1);
        sf_counter_add(&counters->bytes, sf_ip_length(sf_ip_of(sf_ethernet_of(burst->packets[i]))));
        if (unlikely(burst->outcomes[i].reason == SF_REASON_COPY_TOO_BIG))
            sf_counter_add(&counters->dropped_copies,
                           count_usable_oifs(forwarding, burst->entries[i], burst->ingress[i]));
    }
}

static struct sf_waiting_packet *waiting_at(struct sf_copier *copier, uint64_t place)
{
    return &copier->queue[place % RTE_DIM(copier->queue)];
}

static unsigned weight_of(const struct sf_mfib_entry *entry)
{
    return 1 + (entry->oif_count - 1U) / SF_BURST_SIZE;
}

struct sf_waiting_packet *sf_copier_take(struct sf_copier *copier, const struct sf_burst *burst,
                                         size_t i)
{
    const unsigned slot = burst->is_replay ? 0 : burst->device->slot;
    struct sf_waiting_packet *waiting = waiting_at(copier, copier->taken++);
    *waiting = (struct sf_waiting_packet){.packet = burst->packets[i],
                                          .entry = burst->entries[i],
                                          .token = copier->token,
                                          .ingress = burst->ingress[i],
                                          .slot = slot};
    copier->waiting[slot] += weight_of(waiting->entry);
    if (copier->waiting[slot] > SF_PAUSE_THRESHOLD ||
        (copier->resumed >> slot & 1 && burst->count == SF_BURST_SIZE))
        copier->paused |= 1U << slot;
    return waiting;
}

static struct original read_original(const struct sf_waiting_packet *waiting)
{
    const struct rte_mbuf *packet = waiting->packet;
    const uint8_t *frame = rte_pktmbuf_mtod(packet, const uint8_t *), *ip = sf_ip_of(frame);
    const unsigned link_size = ip - frame;
    return (struct original){.waiting = waiting,
                             .frame = frame,
                             .ip = ip,
                             .link_size = link_size,
                             .readable = packet->data_len - link_size,
                             .length = packet->pkt_len - link_size,
                             .group_mac = sf_group_mac_bits(ip)};
}

static void give_back(struct stock *stock)
{
    if (stock->pool)
        rte_pktmbuf_free_bulk(stock->next, stock->end - stock->next);
}

/* False if the pool is empty. */
static bool restock(struct stock *stock, struct rte_mempool *pool)
{
    give_back(stock);
    stock->pool = pool;
    stock->next = stock->end = stock->taken;
    if (likely(rte_pktmbuf_alloc_bulk(pool, stock->taken, BUFFERS_AT_ONCE) == 0))
        stock->end += BUFFERS_AT_ONCE;
    else if (rte_pktmbuf_alloc_bulk(pool, stock->taken, 1) == 0)
        stock->end++;
    return stock->next < stock->end;
}

/* NULL if the pool is empty. */
static struct rte_mbuf *duplicate(const struct original *original, struct stock *stock)
{
    struct rte_mempool *pool = original->waiting->packet->pool;
    if ((stock->next == stock->end || stock->pool != pool) && !restock(stock, pool))
        return NULL;
    struct rte_mbuf *copy = *stock->next++;
    const unsigned size = original->link_size + original->readable;
    /* A buffer that has been through a transmit ring is cold, so the next is fetched meanwhile. */
    if (stock->next < stock->end)
        for (unsigned at = 0; at < size; at += RTE_CACHE_LINE_SIZE)
            rte_prefetch0((uint8_t *)(*stock->next)->buf_addr + RTE_PKTMBUF_HEADROOM + at);
    copy->data_off = RTE_PKTMBUF_HEADROOM;
    memcpy(sf_ethernet_of(copy), original->frame, size);
    return copy;
}

/* `copy` has the original's frame. This gives it the port's link header, and adds it to the burst.
 */
static void add_copy(const struct sf_forwarding *forwarding, struct sf_burst *copies,
                     const struct original *original, struct rte_mbuf *copy, unsigned oif)
{
    uint8_t *ip = rte_pktmbuf_mtod_offset(copy, uint8_t *, original->link_size);
    const unsigned link_size = sf_address_copy(forwarding, ip, oif, original->group_mac);
    copy->data_off += original->link_size - link_size;
    copy->data_len = link_size + original->readable;
    copy->pkt_len = link_size + original->length;
    if (unlikely(copy->pkt_len < SF_SHORTEST_FRAME) && !copies->is_replay)
        sf_frame_pad(copy);

    const struct sf_port *port = &forwarding->ports[oif];
    uint32_t exit = port->device_bit;
    if (exit & sf_bond_bits(forwarding))
        exit = 1U << sf_flow_device(forwarding, port, original->ip, original->readable)->slot;

    const size_t at = copies->count++;
    copies->packets[at] = copy;
    copies->ingress[at] = original->waiting->ingress;
    copies->entries[at] = original->waiting->entry;
    copies->outcomes[at] = (struct sf_outcome){SF_REASON_FORWARD, oif};
    copies->tx_sizes[at] = copy->pkt_len;
    copies->tx_devices |= copies->exits[at] = exit;
}

/* Copies a packet to its oifs from `first` up to `end`. Returns how many copies were dropped. */
static unsigned copy_to_oifs(const struct sf_forwarding *forwarding,
                             const struct sf_waiting_packet *waiting, unsigned first, unsigned end,
                             struct sf_burst *copies, struct stock *stock)
{
    const struct original original = read_original(waiting);
    const struct sf_mfib_entry *entry = waiting->entry;
    const unsigned length = sf_ip_length(original.ip);
    unsigned dropped = 0;
    for (unsigned i = first; i < end; i++) {
        const unsigned oif = entry->oifs[i];
        const bool is_last = i + 1 == entry->oif_count;
        enum sf_reason reason = sf_copy_reason(forwarding, waiting->ingress, oif, length);
        if (unlikely(reason != SF_REASON_FORWARD)) {
            dropped += reason == SF_REASON_COPY_TOO_BIG;
            if (is_last)
                rte_pktmbuf_free(waiting->packet);
            continue;
        }
        struct rte_mbuf *copy = is_last ? waiting->packet : duplicate(&original, stock);
        if (likely(copy))
            add_copy(forwarding, copies, &original, copy, oif);
        else
            dropped++;
    }
    return dropped;
}

void sf_copier_fill(struct sf_copier *copier, const struct sf_forwarding *forwarding,
                    unsigned worker, struct sf_burst *copies, struct rte_mbuf **spares)
{
    struct stock stock = {.next = spares, .end = spares ? spares + SF_BURST_SIZE : NULL};
    copies->is_replay = spares != NULL;
    copies->device = NULL;
    copies->count = copies->tx_devices = 0;
    copies->matched = copies->replicated = 0;
    for (unsigned spent = 0; spent < SF_BURST_SIZE && sf_copier_has_work(copier);) {
        const struct sf_waiting_packet *waiting = waiting_at(copier, copier->copied);
        const unsigned cost = sf_copy_cost(waiting->packet), first = copier->next_oif;
        const unsigned affordable = 1 + (SF_BURST_SIZE - spent - 1) / cost;
        const unsigned end = RTE_MIN(first + affordable, waiting->entry->oif_count);
        const unsigned dropped = copy_to_oifs(forwarding, waiting, first, end, copies, &stock);
        if (unlikely(dropped) && !copies->is_replay)
            sf_counter_add(&sf_stream_counters(waiting->entry, worker)->dropped_copies, dropped);
        spent += (end - first) * cost;
        copier->next_oif = end < waiting->entry->oif_count ? end : 0;
        copier->copied += copier->next_oif == 0;
    }
    give_back(&stock);
    copies->leaving = copies->count ? sf_burst_all(copies) : 0;
}

void sf_count_dropped_copies(const struct sf_burst *copies, unsigned worker)
{
    SF_FOR_EACH_BIT(i, sf_burst_all(copies) & ~copies->leaving)
        sf_counter_add(&sf_stream_counters(copies->entries[i], worker)->dropped_copies, 1);
}

const struct sf_waiting_packet *sf_copier_finish(struct sf_copier *copier)
{
    if (copier->finished == copier->copied)
        return NULL;
    const struct sf_waiting_packet *waiting = waiting_at(copier, copier->finished++);
    copier->waiting[waiting->slot] -= weight_of(waiting->entry);
    if (copier->waiting[waiting->slot] == 0) {
        copier->resumed |= copier->paused & 1U << waiting->slot;
        copier->paused &= ~(1U << waiting->slot);
    }
    if (copier->finished == copier->taken)
        copier->finished = copier->copied = copier->taken = 0;
    return waiting;
}

uint64_t sf_copier_end_turn(struct sf_copier *copier, uint64_t token)
{
    copier->token = token;
    return sf_copier_is_empty(copier) ? token : sf_copier_oldest(copier)->token;
}
