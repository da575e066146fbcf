/* The first stage: finds each packet's frame and IP header. */
#ifndef SF_DATAPLANE_STAGES_PARSE_H
#define SF_DATAPLANE_STAGES_PARSE_H

#include "dataplane/link.h"
#include "dataplane/metadata.h"
#include "tables/columns/columns.h"

/* A capture was made on some other network, so its tags mean nothing here, and may be of any kind.
 * This leaves at most one, of the kind that a device takes. */
static inline void sf_parse_captured(struct sf_burst *burst)
{
    for (size_t i = 0; i < burst->count; i++) {
        struct rte_mbuf *packet = burst->packets[i];
        burst->ingress[i] = packet->port;
        unsigned tags = sf_tags_size((const uint8_t *)sf_ethernet_of(packet), packet->data_len);
        if (unlikely(tags > SF_TAG_SIZE))
            sf_link_remove_tags(packet, tags - SF_TAG_SIZE);
        if (tags > 0)
            sf_ethernet_of(packet)->type = SF_TYPE_VLAN;
    }
}

static inline void sf_parse(struct sf_burst *burst, struct sf_metadata *meta)
{
    /* Spare lanes read the first packet again, and are ignored. */
    const size_t count = burst->count;
    for (size_t i = count; i % SF_LANES != 0; i++)
        burst->packets[i] = burst->packets[0];

    /* No branch waits for a frame, so the cache misses of all the frames overlap. */
    uint64_t flags = 0;
    for (size_t start = 0; start < count; start += SF_LANES) {
#pragma GCC unroll 16
        for (size_t i = start; i < start + SF_LANES; i++) {
            struct sf_ethernet *frame = sf_ethernet_of(burst->packets[i]);
            flags |= burst->packets[i]->ol_flags;
            meta->frames[i] = frame;
            meta->headers[i] = (uint8_t *)(frame + 1) + SF_TAG_SIZE * (frame->type == SF_TYPE_VLAN);
        }
    }
    meta->tags_were_stripped = flags & RTE_MBUF_F_RX_VLAN_STRIPPED;
}

#endif
