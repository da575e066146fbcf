/* Per-packet features: optional work that is turned on for each ingress port.
 *
 * A feature is a file in this folder and a line in table.c. Its hooks run on workers, for live
 * ports and in replays, so they may not lock, allocate, log or make system calls. */
#ifndef SF_DATAPLANE_FEATURES_FEATURE_H
#define SF_DATAPLANE_FEATURES_FEATURE_H

#include "dataplane/metadata.h"

#define SF_MAX_FEATURES 32

enum sf_hook {
    SF_BEFORE_LOOKUP, /* the headers are checked, and the ingress ports known */
    SF_AFTER_LOOKUP,  /* the path and neighbour are chosen, and nothing is rewritten yet */
    SF_HOOK_COUNT,
};

/* `packets` has a bit for each packet whose ingress port has the feature on, and is not 0. It
 * includes packets that already have a reason not to be routed: sf_routable leaves those out. */
typedef void sf_feature_hook(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                             struct sf_metadata *meta, sf_packet_set packets);

struct sf_feature {
    sf_feature_hook *hooks[SF_HOOK_COUNT]; /* NULL where it has nothing to do */
};

/* In the order in which they run. A feature's index is its bit in a port's mask. */
extern const struct sf_feature *const sf_features[SF_MAX_FEATURES];

/* For sf_set_port_features; 0 if the table lacks the feature. Threads: any. Cost: constant. */
static inline uint32_t sf_feature_bit(const struct sf_feature *feature)
{
    for (unsigned index = 0; index < SF_MAX_FEATURES; index++)
        if (sf_features[index] == feature)
            return 1U << index;
    return 0;
}

/* A bit for each packet that passed its checks, and that no feature has dropped. */
static inline sf_packet_set sf_routable(const struct sf_metadata *meta)
{
    return meta->ipv4 | meta->ipv6;
}

/* Takes `packets` out of the pipeline, replacing any reason that they had. The verdict of `reason`
 * is not SF_FORWARD. Threads: a hook. Cost: a store for each packet. */
static inline void sf_feature_drop(struct sf_burst *burst, struct sf_metadata *meta,
                                   sf_packet_set packets, enum sf_reason reason)
{
    SF_FOR_EACH_BIT(i, packets)
        burst->outcomes[i].reason = reason;
    meta->ipv4 &= ~packets;
    meta->ipv6 &= ~packets;
}

#endif
