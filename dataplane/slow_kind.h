/* The kinds of slow work. Each is rationed apart from the others, and counts its own refusals. */
#ifndef SF_SLOW_KIND_H
#define SF_SLOW_KIND_H

#include "dataplane/ration.h"

enum sf_slow_kind {
    SF_SLOW_LACP,
    SF_SLOW_LINK, /* IS-IS and LLDP */
    SF_SLOW_BFD,
    SF_SLOW_BGP,
    SF_SLOW_ROUTING,           /* OSPF, VRRP and the like */
    SF_SLOW_GATEWAY,           /* a gateway's answers, and its questions for us */
    SF_SLOW_NEIGHBOR_ANSWER,   /* from any other neighbour in the table */
    SF_SLOW_NEIGHBOR_QUESTION, /* for us */
    SF_SLOW_NEIGHBOR_TWIN,     /* other unicast, such as the answers to what Linux has asked */
    SF_SLOW_NEIGHBOR_OTHER,    /* the rest of ARP and neighbour discovery */
    SF_SLOW_MLD_QUERY,
    SF_SLOW_ECHO,
    SF_SLOW_LOCAL,
    SF_SLOW_BROADCAST, /* and multicast that stays on its link */
    SF_SLOW_MULTICAST,
    SF_SLOW_RESOLVE,
    SF_SLOW_FRAGMENT,
    SF_SLOW_TIME_EXCEEDED,
    SF_SLOW_TOO_BIG,
    SF_SLOW_UNREACHABLE,
    SF_SLOW_PROHIBITED,
    SF_REFERRED_KINDS,

    /* The control thread rations these. */
    SF_SLOW_HOST_UNREACHABLE = SF_REFERRED_KINDS,
    SF_SLOW_PORT_UNREACHABLE,

    /* These have no ration, and only name a refusal. */
    SF_SLOW_INVALID,
    SF_SLOW_HELD,           /* no room to wait for a neighbour */
    SF_SLOW_NEIGHBOR_TABLE, /* no room for the neighbour */
    SF_SLOW_OUTPUT,         /* no buffer, or no room in the queue to a device */
    SF_SLOW_KIND_COUNT,
};

/* Threads, for both: any. Cost: constant. */

/* The name used in counters and metrics. */
const char *sf_slow_kind_name(enum sf_slow_kind kind);

const struct sf_allowance *sf_slow_allowance(enum sf_slow_kind kind);

#endif
