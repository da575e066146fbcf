#include "dataplane/tally.h"

static bool all_alike(const void *words, unsigned count)
{
    return memcmp(words, (const uint32_t *)words + 1, (count - 1) * sizeof(uint32_t)) == 0;
}

/* Additions to one counter wait for each other, so a burst that is all alike makes only one. */
void sf_tally(struct sf_port_counters ports[SF_MAX_PORTS], const struct sf_burst *burst)
{
    const unsigned count = burst->count;
    unsigned alike = all_alike(burst->fates, count) && all_alike(burst->ingress, count) ? count : 1;
    for (size_t i = 0; i < count; i += alike) {
        struct sf_fate fate = burst->fates[i];
        struct sf_port_counters *ingress = &ports[burst->ingress[i]];
        sf_counter_add(&ingress->verdicts[fate.verdict], alike);
        if (likely(fate.verdict == SF_FORWARD)) {
            sf_counter_add(&ports[fate.egress].sent, alike);
            sf_counter_add(&ingress->hairpinned, fate.egress == burst->ingress[i] ? alike : 0);
        }
    }
}
