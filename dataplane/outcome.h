/* What became of a packet, and why.
 *
 * A packet carries one reason. The table in outcome.c derives the rest from it: the verdict that
 * counters and reports show, and whether the packet is punted to the control thread.
 *
 * Threads: any. Cost: constant. */
#ifndef SF_DATAPLANE_OUTCOME_H
#define SF_DATAPLANE_OUTCOME_H

#include "dataplane/punt_class.h"

enum sf_verdict {
    SF_FORWARD,
    SF_LOCAL,
    SF_NO_ROUTE,
    SF_BLACKHOLE,
    SF_TTL_EXPIRED,
    SF_BAD_HEADER,
    SF_BAD_CHECKSUM,
    SF_NOT_IP,
    SF_MULTICAST,
    SF_MARTIAN,
    SF_TOO_BIG,
    SF_TRUNCATED,
    SF_NO_NEIGHBOR,
    SF_TX_FULL,
    SF_VERDICT_COUNT,
};

enum sf_reason {
    SF_REASON_FORWARD, /* zero, so that a packet has it until a stage objects */

    /* From the link header. */
    SF_REASON_TRUNCATED_FRAME,
    SF_REASON_UNKNOWN_VLAN,
    SF_REASON_BOND_BACKUP, /* it came in by a member that does not collect */
    SF_REASON_OTHER_HOST,  /* it is for another host's MAC address */
    SF_REASON_ARP,
    SF_REASON_LINK_MULTICAST, /* IP in a broadcast or multicast frame */
    SF_REASON_NOT_IP,

    /* From the IP header. */
    SF_REASON_TRUNCATED_HEADER,
    SF_REASON_TRUNCATED_PAYLOAD,
    SF_REASON_BAD_VERSION,
    SF_REASON_BAD_HEADER_LENGTH,
    SF_REASON_BAD_TOTAL_LENGTH,
    SF_REASON_BAD_OPTIONS,
    SF_REASON_BAD_CHECKSUM,
    SF_REASON_IP_MULTICAST, /* or the limited broadcast address */
    SF_REASON_MARTIAN_SOURCE,
    SF_REASON_MARTIAN_DESTINATION,
    SF_REASON_LINK_LOCAL_SOURCE,
    SF_REASON_LINK_LOCAL_DESTINATION, /* in IPv6 only in a replay; else it is local */
    SF_REASON_TTL_EXPIRED,

    /* From the route. */
    SF_REASON_LOCAL,
    SF_REASON_NO_ROUTE,
    SF_REASON_PROHIBITED,
    SF_REASON_BLACKHOLE,
    SF_REASON_DIRECTED_BROADCAST,
    SF_REASON_EGRESS_DOWN,

    /* From the egress port. */
    SF_REASON_TOO_BIG,
    SF_REASON_FRAGMENT,         /* punted with its TTL already decremented */
    SF_REASON_FRAGMENT_POLICED, /* that punt was refused */
    SF_REASON_NO_NEIGHBOR,      /* punted with its TTL already decremented */
    SF_REASON_NEIGHBOR_QUEUE_FULL,
    SF_REASON_TX_FULL,
    SF_REASON_TX_FULL_EF, /* these three have priority, but too many such were waiting */
    SF_REASON_TX_FULL_CS6,
    SF_REASON_TX_FULL_CS7,

    /* From a feature. */
    SF_REASON_RPF,
    SF_REASON_REPLICATED,    /* its copies have egress ports, and it has none */
    SF_REASON_WRONG_IIF,     /* punted, so that PIM can assert */
    SF_REASON_MULTICAST_TTL, /* it has an entry in the MFIB, but too low a TTL to cross */
    SF_REASON_NO_OIF,        /* its entry has no other port that is up */
    SF_REASON_COPY_TOO_BIG,  /* of a copy; or of a packet, if it is true of every copy */

    SF_REASON_COUNT,
};

struct sf_outcome {
    uint16_t reason;
    uint16_t egress; /* 0 until the packet has an egress port that is up */
};

struct sf_reason_info {
    const char *name;
    enum sf_verdict verdict;
    /* Or SF_NOT_PUNTED. sf_classify narrows it by reading the packet: from `local` to `bgp`, say.
     * A replay punts nothing. */
    enum sf_punt_class punt_class;
};

extern const struct sf_reason_info sf_reasons[SF_REASON_COUNT];

static inline enum sf_verdict sf_verdict_of(struct sf_outcome outcome)
{
    return sf_reasons[outcome.reason].verdict;
}

static inline bool sf_is_punted(struct sf_outcome outcome)
{
    return sf_reasons[outcome.reason].punt_class != SF_NOT_PUNTED;
}

/* Whether a packet with this reason may still reach the router, but go nowhere else. */
static inline bool sf_is_confined_to_link(enum sf_reason reason)
{
    return reason == SF_REASON_LINK_LOCAL_SOURCE || reason == SF_REASON_LINK_LOCAL_DESTINATION;
}

/* The name used in reports, counters and metrics. */
const char *sf_verdict_name(enum sf_verdict verdict);

#endif
