/* What became of a sampled packet, in the control plane's terms. The pipeline has decided all of
 * it; this only finds the names, as they are now.
 *
 * Threads: the control thread. Cost: a route lookup; for multicast, linear in the stream's ports.
 */
#ifndef SF_CONTROL_TRACE_STORY_H
#define SF_CONTROL_TRACE_STORY_H

#include "control/router/match.h"
#include "dataplane/datagram.h"
#include "dataplane/sample.h"

#define SF_STORY_OIFS 16

/* Good until the router changes or the sample goes. Each pointer is NULL where there is none. */
struct sf_story {
    const struct sf_sample *sample;
    const struct sf_interface *ingress, *egress;
    const char *ingress_member, *egress_member; /* of a bond */

    unsigned vlan;               /* of the frame's tag, or 0 */
    unsigned type;               /* the Ethernet type after any tags, or 0 if the frame is short */
    struct sf_datagram datagram; /* its addresses have SF_NO_FAMILY unless it shows an IP header */

    bool has_vrfs;              /* so the match's is worth naming */
    struct sf_match match;      /* of the destination, if the pipeline looked that up */
    struct sf_address next_hop; /* the gateway or the destination; SF_NO_FAMILY if there is none */

    /* Of a multicast packet that crosses: how many ports get a copy, and the first of them. */
    unsigned copies;
    const struct sf_interface *oifs[SF_STORY_OIFS];
};

struct sf_story sf_story_of(const struct sf_router *router, const struct sf_sample *sample);

#endif
