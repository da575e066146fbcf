/* An IPv4 header's options and checksum, a packet at a time. Threads: any. */
#ifndef SF_DATAPLANE_IPV4_H
#define SF_DATAPLANE_IPV4_H

#include "dataplane/wire.h"

/* RFC 791, 3.1. We act on no option, but whoever fragments the packet must be able to walk them. */
bool sf_ipv4_options_are_well_formed(const struct sf_ipv4 *ip);

/* What the options add to the one's-complement sum of the header. */
uint16_t sf_ipv4_options_sum(const struct sf_ipv4 *ip);

/* Computes the checksum afresh. */
void sf_ipv4_seal(struct sf_ipv4 *ip);

#endif
