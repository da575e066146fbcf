/* The classes of control-plane policing. Each has its own policer and its own count of refusals. */
#ifndef SF_DATAPLANE_PUNT_CLASS_H
#define SF_DATAPLANE_PUNT_CLASS_H

#include "dataplane/policer.h"

enum sf_punt_class {
    SF_PUNT_LACP,
    SF_PUNT_LINK, /* IS-IS and LLDP */
    SF_PUNT_BFD,
    SF_PUNT_BGP,
    SF_PUNT_ROUTING,           /* OSPF, VRRP and the like */
    SF_PUNT_GATEWAY,           /* a gateway's answers, and its questions for us */
    SF_PUNT_NEIGHBOR_ANSWER,   /* from any other neighbour in the table */
    SF_PUNT_NEIGHBOR_QUESTION, /* for us */
    SF_PUNT_NEIGHBOR_TWIN,     /* other unicast, such as the answers to what Linux has asked */
    SF_PUNT_NEIGHBOR_OTHER,    /* the rest of ARP and neighbour discovery */
    SF_PUNT_MLD_QUERY,
    SF_PUNT_MEMBERSHIP, /* IGMP, and the rest of MLD */
    SF_PUNT_ECHO,
    SF_PUNT_LOCAL,
    SF_PUNT_BROADCAST, /* and multicast that stays on its link */
    SF_PUNT_MULTICAST,
    SF_PUNT_RESOLVE,
    SF_PUNT_FRAGMENT,
    SF_PUNT_TIME_EXCEEDED,
    SF_PUNT_TOO_BIG,
    SF_PUNT_UNREACHABLE,
    SF_PUNT_PROHIBITED,
    SF_WORKER_PUNT_CLASSES,

    /* The control thread polices these. */
    SF_PUNT_HOST_UNREACHABLE = SF_WORKER_PUNT_CLASSES,
    SF_PUNT_PORT_UNREACHABLE,

    /* These have no policer, and only name a refusal. */
    SF_PUNT_INVALID,
    SF_PUNT_HELD,             /* too many packets wait for a neighbour */
    SF_PUNT_NEIGHBOR_TABLE,   /* the neighbour table is full */
    SF_PUNT_MEMBERSHIP_TABLE, /* a port has its most memberships, or the table is full */
    SF_PUNT_OUTPUT,           /* no buffer, or the queue to a device is full */
    SF_PUNT_CLASS_COUNT,
    SF_NOT_PUNTED = SF_PUNT_CLASS_COUNT,
};

/* Threads, for both: any. Cost: constant. */

/* The name used in counters and metrics. */
const char *sf_punt_class_name(enum sf_punt_class punt_class);

const struct sf_policer_profile *sf_punt_class_profile(enum sf_punt_class punt_class);

#endif
