/* What the stages learn about a burst and pass on, by each packet's position in it. */
#ifndef SF_DATAPLANE_METADATA_H
#define SF_DATAPLANE_METADATA_H

#include "dataplane/burst.h"

/* A length that is over any MTU. */
#define SF_DEFERRED UINT32_MAX

/* `frames` holds for every packet, and the other arrays for those in `ipv4` or `ipv6`. */
struct sf_metadata {
    alignas(64) void *frames[SF_BURST_SIZE];
    void *headers[SF_BURST_SIZE];     /* where IP starts: a tag is only an offset */
    uint32_t readable[SF_BURST_SIZE]; /* bytes from there */

    /* What the egress port's MTU must allow. It is SF_DEFERRED for a packet that may not be
     * forwarded but may be for the router, such as one with TTL 1. Its outcome says why. It is also
     * SF_DEFERRED for a packet that is still chained. */
    uint32_t lengths[SF_BURST_SIZE];

    /* The word of the IP header that holds the TTL, already decremented, and its offset. */
    uint32_t ttl_words[SF_BURST_SIZE];
    uint32_t ttl_offsets[SF_BURST_SIZE];

    uint32_t destinations[SF_BURST_SIZE];    /* of IPv4 packets, in host byte order */
    sf_adjacency adjacencies[SF_BURST_SIZE]; /* after the lookup */
    uint16_t source_hops[SF_BURST_SIZE];     /* between the hooks of the source check */
    sf_packet_set ipv4, ipv6; /* the packets of each family that passed their checks */
    sf_packet_set irregular;  /* those that may be chained, or may need padding */
    bool tags_were_stripped;
};

#endif
