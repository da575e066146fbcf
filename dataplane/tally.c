#include "dataplane/tally.h"

static bool all_alike(const void *words, unsigned count)
{
    return memcmp(words, (const uint32_t *)words + 1, (count - 1) * sizeof(uint32_t)) == 0;
}

/* Additions to one counter wait for each other, so packets that are alike make only one. */
static void add_forwarded(struct sf_port_counters *ports, const struct sf_burst *burst,
                          uint32_t packets)
{
    const unsigned count = __builtin_popcount(packets);
    const bool came_alike = all_alike(burst->ingress, burst->count);
    if (came_alike)
        sf_counter_add(&ports[burst->ingress[0]].verdicts[SF_FORWARD], count);
    else
        SF_FOR_EACH_BIT(i, packets)
            sf_counter_add(&ports[burst->ingress[i]].verdicts[SF_FORWARD], 1);

    if (came_alike && all_alike(burst->fates, burst->count)) {
        struct sf_port_counters *egress = &ports[burst->fates[0].egress];
        sf_counter_add(&egress->sent, count);
        sf_counter_add(&egress->hairpinned,
                       burst->fates[0].egress == burst->ingress[0] ? count : 0);
        return;
    }
    SF_FOR_EACH_BIT(i, packets) {
        struct sf_port_counters *egress = &ports[burst->fates[i].egress];
        sf_counter_add(&egress->sent, 1);
        if (unlikely(burst->fates[i].egress == burst->ingress[i]))
            sf_counter_add(&egress->hairpinned, 1);
    }
}

void sf_tally(struct sf_port_counters ports[SF_MAX_PORTS], const struct sf_burst *burst)
{
    uint32_t forwarded = burst->leaving;
    SF_FOR_EACH_BIT(i, sf_burst_all(burst) & ~burst->leaving) {
        if (burst->fates[i].verdict == SF_FORWARD) /* in fragments */
            forwarded |= 1U << i;
        else
            sf_counter_add(&ports[burst->ingress[i]].verdicts[burst->fates[i].verdict], 1);
    }
    add_forwarded(ports, burst, forwarded);
}
