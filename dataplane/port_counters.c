#include "dataplane/port_counters.h"

static bool all_alike(const void *words, unsigned count)
{
    return memcmp(words, (const uint32_t *)words + 1, (count - 1) * sizeof(uint32_t)) == 0;
}

static void add_forwarded(struct sf_packet_counters *counters, unsigned ingress, unsigned egress,
                          unsigned count)
{
    sf_counter_add(&counters->ports[ingress].verdicts[SF_FORWARD], count);
    sf_counter_add(&counters->ports[egress].sent, count);
    if (unlikely(egress == ingress)) {
        sf_counter_add(&counters->ports[egress].hairpinned, count);
        sf_counter_add(&counters->total.hairpinned, count);
    }
}

void sf_count_burst(struct sf_packet_counters *counters, const struct sf_burst *burst)
{
    uint32_t forwarded = burst->leaving;
    SF_FOR_EACH_BIT(i, sf_burst_all(burst) & ~burst->leaving) {
        enum sf_verdict verdict = sf_verdict_of(burst->outcomes[i]);
        if (verdict == SF_FORWARD) { /* in fragments */
            forwarded |= 1U << i;
            continue;
        }
        sf_counter_add(&counters->ports[burst->ingress[i]].verdicts[verdict], 1);
        sf_counter_add(&counters->total.verdicts[verdict], 1);
        if (burst->outcomes[i].reason == SF_REASON_RPF) {
            sf_counter_add(&counters->ports[burst->ingress[i]].rpf_dropped, 1);
            sf_counter_add(&counters->total.rpf_dropped, 1);
        }
    }
    unsigned count = __builtin_popcount(forwarded);
    sf_counter_add(&counters->total.verdicts[SF_FORWARD], count);
    sf_counter_add(&counters->total.sent, count);
    /* Additions to one counter wait for each other, so packets that are alike make only one. */
    if (all_alike(burst->outcomes, burst->count) && all_alike(burst->ingress, burst->count))
        add_forwarded(counters, burst->ingress[0], burst->outcomes[0].egress, count);
    else
        SF_FOR_EACH_BIT(i, forwarded)
            add_forwarded(counters, burst->ingress[i], burst->outcomes[i].egress, 1);
}
