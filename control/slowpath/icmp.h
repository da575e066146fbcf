/* Echo replies and error messages: RFC 792 and RFC 1812, 4.3; RFC 4443. */
#ifndef SF_ICMP_H
#define SF_ICMP_H

#include "control/slowpath/packet.h"
#include "control/slowpath/slowpath.h"

enum sf_icmp_error {
    SF_ICMP_TIME_EXCEEDED,
    SF_ICMP_TOO_BIG,
    SF_ICMP_NO_ROUTE,
    SF_ICMP_NO_HOST,
    SF_ICMP_NO_SERVICE,
    SF_ICMP_PROHIBITED,
};

/* Tells the sender of a sound packet, unless a rule or the rate limit forbids it. */
void sf_icmp_error(struct sf_slowpath *slowpath, struct sf_interface *ingress,
                   const struct rte_mbuf *packet, enum sf_icmp_error error, unsigned mtu);

/* Replies from `source` if the datagram is an echo request. Returns whether it was. */
bool sf_icmp_answer_echo(struct sf_slowpath *slowpath, struct sf_interface *ingress,
                         const struct sf_datagram *datagram, const struct sf_address *source);

#endif
