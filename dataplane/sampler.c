#include "dataplane/sampler.h"

#include <rte_cycles.h>

#include "dataplane/link.h"
#include "tables/random.h"

/* The prices, which are on the high side so that they hold for frames that are not in the cache. */
#define COPY_NS 40
#define BYTES_A_NS 8
#define FILTER_NS 10
#define FILTER_STEP_NS 2

#define PACKETS_FOR_A_NS 2 /* under a backlog */

/* Acquire, pairing with sf_publish_sampler. */
static const struct sf_sampler *sampler_in(const struct sf_forwarding *forwarding, unsigned slot)
{
    return atomic_load_explicit(&forwarding->samplers[slot], memory_order_acquire);
}

static bool has_tag(const struct rte_mbuf *packet)
{
    return packet->data_len >= sizeof(struct sf_tagged_ethernet) &&
           sf_ethernet_of(packet)->type == SF_TYPE_VLAN;
}

/* The flag stays on a packet that is forwarded, where it no longer means anything. */
static bool tag_is_stripped(const struct rte_mbuf *packet, enum sf_direction direction)
{
    return direction == SF_RECEIVED && packet->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED &&
           packet->data_len >= sizeof(struct sf_ethernet);
}

static unsigned vlan_of(const struct rte_mbuf *packet, enum sf_direction direction)
{
    if (tag_is_stripped(packet, direction))
        return packet->vlan_tci % SF_VLAN_COUNT;
    auto frame = rte_pktmbuf_mtod(packet, const struct sf_tagged_ethernet *);
    return has_tag(packet) ? rte_be_to_cpu_16(frame->tci) % SF_VLAN_COUNT : 0;
}

static bool covers_device(const struct sf_sampler *sampler, const struct sf_device *device)
{
    return sampler->link == SF_SAMPLE_NO_PORT || sampler->link == device->untagged_port;
}

static bool covers_vlan(const struct sf_sampler *sampler, const struct rte_mbuf *packet,
                        enum sf_direction direction)
{
    return !sampler->vlan || sampler->vlan == vlan_of(packet, direction);
}

/* Picks one in `rate` of the packets. As in sFlow, what is random is the gap to the next pick, so
 * that a burst without one costs a subtraction. */
static sf_packet_set draw(struct sf_sample_ring *ring, uint32_t rate, sf_packet_set packets)
{
    unsigned left = __builtin_popcountll(packets);
    sf_counter_add(&ring->pool, left);
    if (rate == 1)
        return packets;
    sf_packet_set picked = 0;
    while (ring->skip < left) {
        left -= ring->skip + 1;
        for (; ring->skip > 0; ring->skip--)
            packets &= packets - 1;
        picked |= packets & -packets;
        packets &= packets - 1;
        ring->skip = sf_random_below(&ring->random, 2 * rate - 1);
    }
    ring->skip -= left;
    return picked;
}

/* Returns a sample with its frame and nothing else, unless the packet is filtered out or lost. */
static struct sf_sample *copy(const struct sf_sampler *sampler, struct sf_sample_ring *ring,
                              const struct rte_mbuf *packet)
{
    const struct sf_sample_filter *filter = &sampler->filter;
    if (filter->run) {
        ring->credit_ns -= FILTER_NS + FILTER_STEP_NS * filter->most_steps;
        if (!filter->run(filter->programs[has_tag(packet)], (const uint8_t *)sf_ethernet_of(packet),
                         packet->pkt_len, packet->data_len))
            return NULL;
    }
    const unsigned captured = RTE_MIN(packet->pkt_len, sampler->most_bytes);
    struct sf_sample *sample = sf_sample_ring_add(ring, captured);
    if (!sample) {
        ring->credit_ns -= FILTER_NS;
        sf_counter_add(&ring->lost, 1);
        return NULL;
    }
    ring->credit_ns -= COPY_NS + captured / BYTES_A_NS;
    *sample = (struct sf_sample){.length = packet->pkt_len, .captured = captured};
    uint8_t *to = sample->frame;
    for (unsigned left = captured; left > 0 && packet; packet = packet->next) {
        const unsigned size = RTE_MIN(left, packet->data_len);
        to = mempcpy(to, sf_ethernet_of(packet), size);
        left -= size;
    }
    return sample;
}

/* The filter and the reader get the frame that was on the wire, and the pipeline the driver's. */
static struct sf_sample *copy_with_tag(const struct sf_sampler *sampler,
                                       struct sf_sample_ring *ring, struct rte_mbuf *packet)
{
    sf_link_tag(packet, packet->vlan_tci);
    struct sf_sample *sample = copy(sampler, ring, packet);
    sf_link_remove_tags(packet, SF_TAG_SIZE);
    return sample;
}

static __rte_noinline void take(const struct sf_sampler *sampler, struct sf_sample_ring *ring,
                                const struct sf_batch *batch, unsigned burst, sf_packet_set packets,
                                enum sf_direction direction)
{
    const uint64_t now = ring->credit_ns > 0 ? rte_rdtsc() : 0;
    for (; packets && ring->credit_ns > 0; packets &= packets - 1) {
        const unsigned position = __builtin_ctzll(packets);
        struct rte_mbuf *packet = batch->bursts[burst].packets[position];
        struct sf_sample *sample = tag_is_stripped(packet, direction)
                                       ? copy_with_tag(sampler, ring, packet)
                                       : copy(sampler, ring, packet);
        if (!sample)
            continue;
        sample->time = now;
        sample->direction = direction;
        sample->burst = burst;
        sample->position = position;
    }
    sf_counter_add(&ring->lost, __builtin_popcountll(packets));
}

/* `packets` are those of the burst that are on the sampler's link. */
static void sample_burst(const struct sf_sampler *sampler, struct sf_sample_ring *ring,
                         const struct sf_batch *batch, unsigned burst, sf_packet_set packets,
                         enum sf_direction direction)
{
    if (sampler->vlan)
        SF_FOR_EACH_BIT(i, packets)
            if (!covers_vlan(sampler, batch->bursts[burst].packets[i], direction))
                packets &= ~sf_packet_bit(i);
    packets = draw(ring, sampler->rate, packets);
    if (packets)
        take(sampler, ring, batch, burst, packets, direction);
}

void sf_sampling_begin_turn(struct sf_sampling *sampling, const struct sf_sender *sender,
                            bool has_backlog, unsigned packets)
{
    const uint32_t samplers = sf_sampler_bits(sender->forwarding);
    sampling->count = 0;
    SF_FOR_EACH_BIT(slot, samplers) {
        const struct sf_sampler *sampler = sampler_in(sender->forwarding, slot);
        struct sf_sample_ring *ring = sampler->rings[sender->worker];
        const int64_t share = SF_SAMPLING_NS / __builtin_popcount(samplers);
        const int64_t earned = has_backlog ? packets / PACKETS_FOR_A_NS : share;
        ring->credit_ns = RTE_MIN(ring->credit_ns + earned, share);
        sampling->active[sampling->count].sampler = sampler;
        sampling->active[sampling->count++].ring = ring;
    }
}

void sf_sample_received(struct sf_sampling *sampling, const struct sf_batch *batch)
{
    const struct sf_burst *burst = &batch->bursts[batch->burst_count];
    for (unsigned i = 0; i < sampling->count; i++) {
        const struct sf_sampler *sampler = sampling->active[i].sampler;
        if (sampler->directions & SF_RECEIVED && covers_device(sampler, burst->device))
            sample_burst(sampler, sampling->active[i].ring, batch, batch->burst_count,
                         sf_burst_all(burst), SF_RECEIVED);
    }
}

static __rte_noinline void sample_leaving(const struct sf_sampler *sampler,
                                          struct sf_sample_ring *ring,
                                          const struct sf_forwarding *forwarding,
                                          const struct sf_batch *batch)
{
    uint32_t others = 0;
    SF_FOR_EACH_BIT(slot, batch->tx_devices)
        others |= (uint32_t)!covers_device(sampler, forwarding->devices[slot]) << slot;
    for (unsigned i = 0; others != batch->tx_devices && i < batch->burst_count; i++) {
        const struct sf_burst *burst = &batch->bursts[i];
        sf_packet_set packets = burst->leaving;
        if (burst->tx_devices & others)
            SF_FOR_EACH_BIT(position, packets)
                if (burst->exits[position] & others)
                    packets &= ~sf_packet_bit(position);
        sample_burst(sampler, ring, batch, i, packets, SF_SENT);
    }
}

static void describe(struct sf_sample *sample, const struct sf_burst *burst)
{
    sf_sample_describe(sample, burst, sample->position);
}

static void settle(struct sf_sample *sample, const struct sf_burst *burst)
{
    sample->reason = burst->outcomes[sample->position].reason;
    if (sample->direction == SF_SENT && !(burst->leaving & sf_packet_bit(sample->position)))
        sample->direction = 0;
}

/* Relaxed: only this thread writes it. */
static uint64_t first_unfinished(const struct sf_sample_ring *ring)
{
    return atomic_load_explicit(&ring->head, memory_order_relaxed);
}

static void for_each_unfinished(struct sf_sample_ring *ring, const struct sf_batch *batch,
                                void (*visit)(struct sf_sample *, const struct sf_burst *))
{
    for (uint64_t place = first_unfinished(ring); place != ring->added;) {
        struct sf_sample *sample = sf_sample_at(ring, place);
        visit(sample, &batch->bursts[sample->burst]);
        place += sf_sample_size(sample->captured);
    }
}

void sf_sample_and_transmit(struct sf_sampling *sampling, struct sf_sender *sender,
                            struct sf_batch *batch)
{
    for (unsigned i = 0; i < sampling->count; i++) {
        const struct sf_sampler *sampler = sampling->active[i].sampler;
        if (sampler->directions & SF_SENT)
            sample_leaving(sampler, sampling->active[i].ring, sender->forwarding, batch);
        for_each_unfinished(sampling->active[i].ring, batch, describe);
    }
    sf_transmit(sender, batch);
    for (unsigned i = 0; i < sampling->count; i++) {
        struct sf_sample_ring *ring = sampling->active[i].ring;
        for_each_unfinished(ring, batch, settle);
        sf_sample_ring_commit(ring);
    }
}

void sf_sample_own(const struct sf_forwarding *forwarding, const struct sf_device *device,
                   unsigned port, const struct rte_mbuf *packet)
{
    SF_FOR_EACH_BIT(slot, sf_sampler_bits(forwarding)) {
        const struct sf_sampler *sampler = sampler_in(forwarding, slot);
        struct sf_sample *sample = NULL;
        if (sampler->directions & SF_SENT && covers_device(sampler, device) &&
            covers_vlan(sampler, packet, SF_SENT) && draw(sampler->own, sampler->rate, 1))
            sample = copy(sampler, sampler->own, packet);
        if (!sample)
            continue;
        sample->time = rte_rdtsc();
        sample->direction = SF_SENT;
        sample->ingress = SF_SAMPLE_NO_PORT;
        sample->egress = port;
        sample->rx_slot = SF_SAMPLE_NO_SLOT;
        sample->tx_slot = device->slot;
        sf_sample_ring_commit(sampler->own);
    }
}
