/* Runs the features of a burst's ingress ports. */
#ifndef SF_DATAPLANE_STAGES_FEATURES_H
#define SF_DATAPLANE_STAGES_FEATURES_H

#include "dataplane/features/feature.h"
#include "dataplane/stages/sort.h"

/* Read once a burst, so that a packet meets both of a feature's hooks or neither. */
struct sf_active_features {
    uint32_t mask;
    sf_packet_set packets[SF_MAX_FEATURES]; /* for each bit of the mask */
};

/* Relaxed: the count only says whether the ports' masks are worth reading. */
static inline bool sf_may_have_features(const struct sf_forwarding *forwarding,
                                        const struct sf_burst *burst)
{
    const _Atomic uint16_t *counts = forwarding->ports_with_features;
    if (likely(atomic_load_explicit(&counts[SF_ALL_DEVICES], memory_order_relaxed) == 0))
        return false;
    if (burst->is_replay)
        return true;
    /* By way of the port, since a bond's ports are counted on its first member. */
    unsigned slot = forwarding->ports[burst->device->untagged_port].device->slot;
    return atomic_load_explicit(&counts[slot], memory_order_relaxed) != 0;
}

static __rte_noinline void sf_find_features(const struct sf_forwarding *forwarding,
                                            const struct sf_burst *burst,
                                            struct sf_active_features *active)
{
    alignas(64) uint32_t masks[SF_BURST_SIZE] = {0};
    uint32_t any = 0;
    /* Acquire, pairing with sf_set_port_features. */
    for (size_t i = 0; i < burst->count; i++)
        any |= masks[i] = atomic_load_explicit(&forwarding->port_features[burst->ingress[i]],
                                               memory_order_acquire);
    active->mask = any;
    SF_FOR_EACH_BIT(index, any)
        active->packets[index] = sf_packets_by(masks, 1U << index, sf_burst_all(burst));
}

static __rte_noinline void sf_run_features(const struct sf_forwarding *forwarding,
                                           struct sf_burst *burst, struct sf_metadata *meta,
                                           const struct sf_active_features *active,
                                           enum sf_hook hook)
{
    SF_FOR_EACH_BIT(index, active->mask)
        if (sf_features[index]->hooks[hook])
            sf_features[index]->hooks[hook](forwarding, burst, meta, active->packets[index]);
}

#endif
