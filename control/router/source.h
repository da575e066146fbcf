/* Which of its addresses the router speaks from. The choices are Linux's. */
#ifndef SF_CONTROL_ROUTER_SOURCE_H
#define SF_CONTROL_ROUTER_SOURCE_H

#include "control/router/vrf.h"

extern const struct sf_address sf_dummy_address; /* RFC 7600 */

/* The address for speaking to `peer` by a port: one in its network, or else another of the port's,
 * or else a loopback or another port's. Failing all those, link-local for IPv6 and NULL for IPv4.
 * Cost: a few searches; as many for each port if this one has no address of the family. */
const struct sf_address *sf_source_address(const struct sf_vrf *vrf,
                                           const struct sf_interface *port,
                                           const struct sf_address *peer);

/* The address for telling `peer` about a packet that came in by `ingress`. Never NULL. */
const struct sf_address *sf_reply_source(const struct sf_vrf *vrf,
                                         const struct sf_interface *ingress,
                                         const struct sf_address *peer);

#endif
