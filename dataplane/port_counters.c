#include "dataplane/port_counters.h"

#include <rte_vect.h>

static bool all_alike(const void *words, unsigned count)
{
    return memcmp(words, (const uint32_t *)words + 1, (count - 1) * sizeof(uint32_t)) == 0;
}

/* A burst's bytes fit in 32 bits, and so are added several at a time. */
static uint32_t sum(const uint32_t *sizes, unsigned count)
{
    uint32_t bytes = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        bytes += sizes[i];
    return bytes;
}

static_assert(offsetof(struct sf_port_counters, tx_bytes) == 8 &&
                  offsetof(struct sf_port_counters, rx_bytes) == 16 &&
                  offsetof(struct sf_port_counters, reasons[SF_REASON_FORWARD]) == 24,
              "each count of packets makes an aligned pair with its bytes");

/* Adds to two neighbouring counters. With one store for both, a trunk's bytes cost next to nothing.
 * C has no such atomic operation, but x86-64 writes each aligned half whole. */
static void add_pair(sf_counter *first, sf_counter *second, uint64_t to_first, uint64_t to_second)
{
#ifdef __x86_64__
    (void)second;
    __m128i amounts = _mm_set_epi64x((int64_t)to_second, (int64_t)to_first);
    __asm__("paddq %1, %0; movdqa %0, %1" : "+x"(amounts), "+m"(*(__m128i *)first));
#else
    sf_counter_add(first, to_first);
    sf_counter_add(second, to_second);
#endif
}

static void add_forwarded(struct sf_port_counters *port, uint64_t packets, uint64_t bytes)
{
    add_pair(&port->rx_bytes, &port->reasons[SF_REASON_FORWARD], bytes, packets);
}

static void add_received(struct sf_port_counters *port, enum sf_reason reason, uint64_t bytes)
{
    sf_counter_add(&port->reasons[reason], 1);
    sf_counter_add(&port->rx_bytes, bytes);
}

static void add_sent(struct sf_port_counters *port, uint64_t packets, uint64_t bytes)
{
    add_pair(&port->tx_packets, &port->tx_bytes, packets, bytes);
}

static void add_hairpinned(struct sf_packet_counters *counters, unsigned port, uint64_t count)
{
    sf_counter_add(&counters->ports[port].hairpinned, count);
    sf_counter_add(&counters->total.hairpinned, count);
}

static void add_refused(struct sf_packet_counters *counters, struct sf_outcome outcome)
{
    const unsigned which = outcome.reason - SF_REASON_TX_FULL;
    sf_counter_add(&counters->ports[outcome.egress].tx_dropped[which], 1);
    sf_counter_add(&counters->total.tx_dropped[which], 1);
}

static void add_staying(struct sf_packet_counters *counters, const struct sf_burst *burst, size_t i)
{
    const struct sf_outcome outcome = burst->outcomes[i];
    add_received(&counters->ports[burst->ingress[i]], outcome.reason, burst->rx_sizes[i]);
    add_received(&counters->total, outcome.reason, burst->rx_sizes[i]);
    if (outcome.reason == SF_REASON_FRAGMENT) {
        sf_counter_add(&counters->ports[outcome.egress].fragmented, 1);
        sf_counter_add(&counters->total.fragmented, 1);
        add_hairpinned(counters, outcome.egress, outcome.egress == burst->ingress[i]);
    } else if (sf_verdict_of(outcome) == SF_TX_FULL) {
        add_refused(counters, outcome);
    }
}

static __rte_always_inline void add_leaving(struct sf_packet_counters *counters,
                                            const struct sf_burst *burst, size_t i)
{
    const unsigned ingress = burst->ingress[i], egress = burst->outcomes[i].egress;
    add_forwarded(&counters->ports[ingress], 1, burst->rx_sizes[i]);
    add_sent(&counters->ports[egress], 1, burst->tx_sizes[i]);
    if (unlikely(egress == ingress))
        add_hairpinned(counters, ingress, 1);
}

void sf_count_burst(struct sf_packet_counters *counters, const struct sf_burst *burst)
{
    /* These three are of the packets that left. */
    const unsigned count = __builtin_popcountll(burst->leaving);
    uint32_t rx_bytes = sum(burst->rx_sizes, burst->count);
    uint32_t tx_bytes = sum(burst->tx_sizes, burst->count);
    SF_FOR_EACH_BIT(i, sf_burst_all(burst) & ~burst->leaving) {
        add_staying(counters, burst, i);
        rx_bytes -= burst->rx_sizes[i];
        tx_bytes -= burst->tx_sizes[i];
    }
    add_forwarded(&counters->total, count, rx_bytes);
    add_sent(&counters->total, count, tx_bytes);
    if (!all_alike(burst->ingress, burst->count)) {
        SF_FOR_EACH_PACKET(i, burst->leaving, add_leaving(counters, burst, i));
        return;
    }

    /* Additions to one counter wait for each other, so packets that are alike make only one. */
    struct sf_port_counters *ports = counters->ports, *ingress = &ports[burst->ingress[0]];
    const uint64_t sent_before = sf_counter_read(&ingress->tx_packets);
    add_forwarded(ingress, count, rx_bytes);
    if (count == burst->count && all_alike(burst->outcomes, count))
        add_sent(&ports[burst->outcomes[0].egress], count, tx_bytes);
    else
        SF_FOR_EACH_PACKET(i, burst->leaving,
                           add_sent(&ports[burst->outcomes[i].egress], 1, burst->tx_sizes[i]));
    add_hairpinned(counters, burst->ingress[0],
                   sf_counter_read(&ingress->tx_packets) - sent_before);
}

void sf_count_copies(struct sf_packet_counters *counters, const struct sf_burst *copies)
{
    const sf_packet_set refused = sf_burst_all(copies) & ~copies->leaving;
    uint32_t bytes = sum(copies->tx_sizes, copies->count);
    SF_FOR_EACH_BIT(i, refused) {
        add_refused(counters, copies->outcomes[i]);
        bytes -= copies->tx_sizes[i];
    }
    add_sent(&counters->total, __builtin_popcountll(copies->leaving), bytes);
    SF_FOR_EACH_PACKET(
        i, copies->leaving,
        add_sent(&counters->ports[copies->outcomes[i].egress], 1, copies->tx_sizes[i]));
}
