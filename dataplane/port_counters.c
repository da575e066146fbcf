#include "dataplane/port_counters.h"

static bool all_alike(const void *words, unsigned count)
{
    return memcmp(words, (const uint32_t *)words + 1, (count - 1) * sizeof(uint32_t)) == 0;
}

static void add_hairpinned(struct sf_packet_counters *counters, unsigned port, uint64_t count)
{
    sf_counter_add(&counters->ports[port].hairpinned, count);
    sf_counter_add(&counters->total.hairpinned, count);
}

static void add_forwarded(struct sf_packet_counters *counters, unsigned ingress, unsigned egress)
{
    sf_counter_add(&counters->ports[ingress].verdicts[SF_FORWARD], 1);
    sf_counter_add(&counters->ports[egress].sent, 1);
    if (unlikely(egress == ingress))
        add_hairpinned(counters, ingress, 1);
}

/* Additions to one counter wait for each other, so packets that are alike make only one. */
static void add_from_one_port(struct sf_packet_counters *counters, const struct sf_burst *burst,
                              sf_packet_set forwarded, unsigned count)
{
    struct sf_port_counters *ingress = &counters->ports[burst->ingress[0]];
    uint64_t sent_before = sf_counter_read(&ingress->sent);
    if (all_alike(burst->outcomes, burst->count))
        sf_counter_add(&counters->ports[burst->outcomes[0].egress].sent, count);
    else
        SF_FOR_EACH_PACKET(i, forwarded,
                           sf_counter_add(&counters->ports[burst->outcomes[i].egress].sent, 1));
    sf_counter_add(&ingress->verdicts[SF_FORWARD], count);
    add_hairpinned(counters, burst->ingress[0], sf_counter_read(&ingress->sent) - sent_before);
}

void sf_count_burst(struct sf_packet_counters *counters, const struct sf_burst *burst)
{
    sf_packet_set forwarded = burst->leaving;
    SF_FOR_EACH_BIT(i, sf_burst_all(burst) & ~burst->leaving) {
        enum sf_verdict verdict = sf_verdict_of(burst->outcomes[i]);
        if (verdict == SF_FORWARD) { /* in fragments */
            forwarded |= sf_packet_bit(i);
            continue;
        }
        sf_counter_add(&counters->ports[burst->ingress[i]].verdicts[verdict], 1);
        sf_counter_add(&counters->total.verdicts[verdict], 1);
        if (burst->outcomes[i].reason == SF_REASON_RPF) {
            sf_counter_add(&counters->ports[burst->ingress[i]].rpf_dropped, 1);
            sf_counter_add(&counters->total.rpf_dropped, 1);
        }
    }
    unsigned count = __builtin_popcountll(forwarded);
    sf_counter_add(&counters->total.verdicts[SF_FORWARD], count);
    sf_counter_add(&counters->total.sent, count);
    if (all_alike(burst->ingress, burst->count))
        add_from_one_port(counters, burst, forwarded, count);
    else
        SF_FOR_EACH_PACKET(i, forwarded,
                           add_forwarded(counters, burst->ingress[i], burst->outcomes[i].egress));
}
