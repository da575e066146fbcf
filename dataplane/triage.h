/* What a referred packet asks for, and who asks: all that is checked before it is charged for. */
#ifndef SF_TRIAGE_H
#define SF_TRIAGE_H

#include "dataplane/datagram.h"
#include "dataplane/slow_kind.h"

#define SF_NOTHING_TO_DO SF_SLOW_KIND_COUNT

struct sf_triage {
    enum sf_slow_kind kind; /* or SF_NOTHING_TO_DO */
    struct sf_claim claim;  /* of a kind that is referred */
};

/* Takes an untagged frame. One that gets a kind that is referred is sound, for its protocol.
 * Threads: a worker. Cost: at most one route lookup and one cuckoo get. */
struct sf_triage sf_triage(const struct sf_forwarding *forwarding, const struct rte_mbuf *packet,
                           uint16_t ingress, struct sf_fate fate);

/* The claim of the datagram's source on its destination. Threads: any. Cost: constant. */
struct sf_claim sf_claim_of(const struct sf_datagram *datagram, uint16_t port);

#endif
