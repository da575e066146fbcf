/* What the stages learn about a burst and pass on, by each packet's position in it. */
#ifndef SF_DATAPLANE_STAGES_FINDINGS_H
#define SF_DATAPLANE_STAGES_FINDINGS_H

#include "dataplane/burst.h"
#include "dataplane/columns/columns.h"

static_assert(SF_BURST_SIZE % SF_LANES == 0, "a burst is whole columns");

/* A need that no port can meet. */
#define SF_HELD_BACK UINT32_MAX

struct sf_findings {
    _Alignas(64) void *frames[SF_BURST_SIZE];
    void *headers[SF_BURST_SIZE];     /* where IP starts: a tag is only an offset */
    uint32_t readable[SF_BURST_SIZE]; /* bytes from there */

    /* The room that the packet needs on its next link. One that may not be forwarded, but whose
     * fate still depends on its route, is SF_HELD_BACK, with the reason in the burst's fates. */
    uint32_t needs[SF_BURST_SIZE];

    /* The word of the IP header that forwarding changes, as it is to be, and its offset. */
    uint32_t aged_words[SF_BURST_SIZE];
    uint32_t aged_offsets[SF_BURST_SIZE];

    uint32_t destinations[SF_BURST_SIZE]; /* of IPv4 packets, in host byte order */
    sf_adjacency adjacencies[SF_BURST_SIZE];
    uint32_t ipv4, ipv6; /* a bit for each packet of the family that passed its checks */
    bool tags_were_stripped;
};

#endif
