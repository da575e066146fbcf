/* The source check, or unicast reverse path forwarding (RFC 3704). A port has one of these at most.
 *
 * Threads: workers. Cost: for each packet, a route lookup and at most two more reads. */
#ifndef SF_DATAPLANE_FEATURES_RPF_H
#define SF_DATAPLANE_FEATURES_RPF_H

#include "dataplane/features/feature.h"

/* Passes a packet if its source's hop has any port in `hop_ports`. */
extern const struct sf_feature sf_rpf_loose;

/* Passes a packet if its ingress port is among those. */
extern const struct sf_feature sf_rpf_strict;

#endif
