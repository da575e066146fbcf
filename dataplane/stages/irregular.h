/* Frames that a device could not send as they are: those in several segments, and short ones. A
 * replay has no device, and its frames are left alone. */
#ifndef SF_DATAPLANE_STAGES_IRREGULAR_H
#define SF_DATAPLANE_STAGES_IRREGULAR_H

#include "dataplane/frame.h"
#include "dataplane/stages/checks.h"

/* The lengths are in registers during the checks, so no mbuf is read again to find these. */
static inline void sf_find_irregular(const struct sf_checks *checks, struct sf_metadata *meta,
                                     size_t start)
{
    sf_lanes regular = sf_equal(checks->length, checks->readable) &
                       sf_over(checks->length, SF_SHORTEST_FRAME - sizeof(struct sf_ethernet) - 1);
    meta->irregular |= sf_packets_in(~regular, start);
}

/* A frame that is too long for its first segment stays chained, and sf_exception punts it. */
static __rte_noinline void sf_join_segments(struct sf_burst *burst, struct sf_metadata *meta)
{
    if (burst->is_replay)
        return;
    SF_FOR_EACH_BIT(i, meta->irregular & (meta->ipv4 | meta->ipv6)) {
        struct rte_mbuf *packet = burst->packets[i];
        if (packet->nb_segs == 1)
            continue;
        burst->had_chains = true;
        uint32_t rest = packet->pkt_len - packet->data_len;
        if (sf_frame_join(packet))
            meta->readable[i] += rest;
        else
            meta->lengths[i] = SF_DEFERRED;
    }
}

static __rte_noinline void sf_pad_frames(struct sf_burst *burst, sf_packet_set packets)
{
    if (burst->is_replay)
        return;
    SF_FOR_EACH_BIT(i, packets & burst->leaving) {
        sf_frame_pad(burst->packets[i]);
        burst->tx_sizes[i] = burst->packets[i]->pkt_len;
    }
}

#endif
