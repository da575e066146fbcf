#include "dataplane/sample.h"

#include "dataplane/memory.h"

static bool is_from_egress_port(enum sf_reason reason)
{
    return reason == SF_REASON_TOO_BIG || reason == SF_REASON_FRAGMENT ||
           reason == SF_REASON_NO_NEIGHBOR || reason == SF_REASON_NEIGHBOR_QUEUE_FULL;
}

void sf_sample_describe(struct sf_sample *sample, const struct sf_burst *burst, unsigned position)
{
    const struct sf_outcome outcome = burst->outcomes[position];
    const bool leaves = burst->leaving & sf_packet_bit(position);
    sample->reason = outcome.reason;
    sample->ingress = burst->ingress[position];
    sample->egress =
        leaves || is_from_egress_port(outcome.reason) ? outcome.egress : SF_SAMPLE_NO_PORT;
    sample->rx_slot = burst->device ? burst->device->slot : SF_SAMPLE_NO_SLOT;
    sample->tx_slot = leaves && burst->exits[position] ? __builtin_ctz(burst->exits[position])
                                                       : SF_SAMPLE_NO_SLOT;
    sample->is_rewritten = leaves;
    if (leaves)
        memcpy(sample->next_mac, sf_ethernet_of(burst->packets[position]), SF_MAC_SIZE);
}

struct sf_sample_ring *sf_sample_ring_create(size_t size, uint64_t seed)
{
    struct sf_sample_ring *ring =
        sf_resident_alloc(sizeof(*ring) + size + sf_sample_size(SF_SAMPLE_MOST_BYTES));
    if (ring) {
        ring->size = size;
        ring->random = seed;
    }
    return ring;
}

/* Relaxed: only the caller's thread writes it. */
static uint64_t tail_of(const struct sf_sample_ring *ring)
{
    return atomic_load_explicit(&ring->tail, memory_order_relaxed);
}

static bool has_samples(struct sf_sample_ring *ring)
{
    /* Acquire, pairing with sf_sample_ring_commit. */
    if (tail_of(ring) == ring->head_seen)
        ring->head_seen = atomic_load_explicit(&ring->head, memory_order_acquire);
    return tail_of(ring) != ring->head_seen;
}

struct sf_sample *sf_sample_ring_peek(struct sf_sample_ring *ring)
{
    for (; has_samples(ring); sf_sample_ring_pop(ring))
        if (sf_sample_at(ring, tail_of(ring))->direction)
            return sf_sample_at(ring, tail_of(ring));
    return NULL;
}

void sf_sample_ring_pop(struct sf_sample_ring *ring)
{
    const uint64_t tail = tail_of(ring);
    /* Release, pairing with sf_sample_ring_add. */
    atomic_store_explicit(&ring->tail, tail + sf_sample_size(sf_sample_at(ring, tail)->captured),
                          memory_order_release);
}
