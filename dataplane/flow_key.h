/* The flow of a packet whose own header does not show it at the usual offsets. Threads: any. */
#ifndef SF_DATAPLANE_FLOW_KEY_H
#define SF_DATAPLANE_FLOW_KEY_H

#include "dataplane/wire.h"

/* An IP header without options, and the ports if its length says so. */
union sf_flow_key {
    struct sf_ipv4 ipv4;
    struct sf_ipv6 ipv6;
    uint8_t bytes[48];
};

/* `readable` bytes are at `ip`, and they include its fixed header. An ICMP error has the key of the
 * flow that is the reverse of the packet it quotes, so that it reaches the host that sent that
 * packet even when several hosts serve one address (RFC 7690). Cost: constant. */
union sf_flow_key sf_flow_key_of(const void *ip, unsigned readable);

#endif
