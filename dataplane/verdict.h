/* What became of a packet. Every packet ends in exactly one verdict. */
#ifndef SF_DATAPLANE_VERDICT_H
#define SF_DATAPLANE_VERDICT_H

#include <stdbool.h>
#include <stdint.h>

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

/* Slow work that a packet leaves for the control thread. */
enum sf_errand {
    SF_NO_ERRAND,
    SF_ERRAND_NEIGHBOR, /* ARP */
    SF_ERRAND_LOCAL,
    SF_ERRAND_MULTICAST,
    SF_ERRAND_RESOLVE,       /* find the neighbour, then send; the TTL is already lowered */
    SF_ERRAND_ASKED_ALREADY, /* only count it: enough packets wait for its neighbour */
    SF_ERRAND_FRAGMENT,      /* the TTL is already lowered */
    SF_ERRAND_TIME_EXCEEDED,
    SF_ERRAND_TOO_BIG,
    SF_ERRAND_UNREACHABLE,
    SF_ERRAND_PROHIBITED,
    SF_ERRAND_LINK, /* a frame that is not IP, for the port's twin if it is of a link protocol */
    SF_ERRAND_COUNT,
};

/* Each step of the pipeline returns one. A packet goes on while its verdict is SF_FORWARD. */
struct sf_fate {
    uint8_t verdict;
    uint8_t errand;
    uint16_t egress;
};

#define SF_GO_ON ((struct sf_fate){SF_FORWARD, SF_NO_ERRAND, 0})

static inline struct sf_fate sf_send(uint16_t egress)
{
    return (struct sf_fate){SF_FORWARD, SF_NO_ERRAND, egress};
}

static inline struct sf_fate sf_drop(enum sf_verdict verdict)
{
    return (struct sf_fate){verdict, SF_NO_ERRAND, 0};
}

static inline struct sf_fate sf_refer(enum sf_verdict verdict, enum sf_errand errand)
{
    return (struct sf_fate){verdict, errand, 0};
}

/* The name used in reports, counters and metrics. */
const char *sf_verdict_name(enum sf_verdict verdict);

#endif
