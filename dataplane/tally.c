#include "dataplane/tally.h"

void sf_tally(struct sf_port_counters ports[SF_MAX_PORTS], const struct sf_burst *burst)
{
    unsigned alike =
        sf_burst_goes_one_way(burst) && sf_burst_came_one_way(burst) ? burst->count : 1;
    for (unsigned i = 0; i < burst->count; i += alike) {
        struct sf_fate fate = burst->fates[i];
        struct sf_port_counters *ingress = &ports[burst->ingress[i]];
        sf_counter_add(&ingress->verdicts[fate.verdict], alike);
        if (likely(fate.verdict == SF_FORWARD)) {
            sf_counter_add(&ports[fate.egress].sent, alike);
            sf_counter_add(&ingress->hairpinned, fate.egress == burst->ingress[i] ? alike : 0);
        }
    }
}
