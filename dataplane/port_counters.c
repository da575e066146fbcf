#include "dataplane/port_counters.h"

static bool all_alike(const void *words, unsigned count)
{
    return memcmp(words, (const uint32_t *)words + 1, (count - 1) * sizeof(uint32_t)) == 0;
}

static void add_forwarded(struct sf_port_counters *ports, unsigned ingress, unsigned egress,
                          unsigned count)
{
    sf_counter_add(&ports[ingress].verdicts[SF_FORWARD], count);
    sf_counter_add(&ports[egress].sent, count);
    if (unlikely(egress == ingress))
        sf_counter_add(&ports[egress].hairpinned, count);
}

void sf_count_burst(struct sf_port_counters ports[SF_MAX_PORTS], const struct sf_burst *burst)
{
    uint32_t forwarded = burst->leaving;
    SF_FOR_EACH_BIT(i, sf_burst_all(burst) & ~burst->leaving) {
        if (burst->fates[i].verdict == SF_FORWARD) /* in fragments */
            forwarded |= 1U << i;
        else
            sf_counter_add(&ports[burst->ingress[i]].verdicts[burst->fates[i].verdict], 1);
    }
    /* Additions to one counter wait for each other, so packets that are alike make only one. */
    if (all_alike(burst->fates, burst->count) && all_alike(burst->ingress, burst->count))
        add_forwarded(ports, burst->ingress[0], burst->fates[0].egress,
                      __builtin_popcount(forwarded));
    else
        SF_FOR_EACH_BIT(i, forwarded)
            add_forwarded(ports, burst->ingress[i], burst->fates[i].egress, 1);
}
