/* Echo replies and error messages: RFC 792 and RFC 1812, 4.3; RFC 4443. */
#ifndef SF_CONTROL_SLOWPATH_ICMP_H
#define SF_CONTROL_SLOWPATH_ICMP_H

#include "control/slowpath/packet.h"
#include "control/slowpath/resolver.h"

/* Workers police what they punt. These policers are for work that starts on the control thread. */
struct sf_icmp {
    struct sf_resolver *resolver;
    struct sf_policer host_unreachable, port_unreachable, searches;
};

struct sf_icmp_error {
    enum sf_punt_class punt_class;
    unsigned mtu;                    /* for SF_PUNT_TOO_BIG */
    const struct sf_address *source; /* NULL to have one chosen */
};

/* The error about a sound packet, in a buffer of the port's; or NULL. It needs its `source`. */
struct rte_mbuf *sf_icmp_error_create(const struct sf_interface *port,
                                      const struct rte_mbuf *packet, struct sf_icmp_error error);

/* Tells the sender of a sound packet, unless a rule or the policer forbids it. */
void sf_icmp_error(struct sf_icmp *icmp, struct sf_interface *ingress,
                   const struct rte_mbuf *packet, struct sf_icmp_error error);

/* Replies from `source` if the datagram is an echo request. Returns whether it was. */
bool sf_icmp_answer_echo(struct sf_icmp *icmp, struct sf_interface *ingress,
                         const struct sf_datagram *datagram, const struct sf_address *source);

#endif
