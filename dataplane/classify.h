/* What a punted packet asks for, and who asks: all that is checked before it is charged for. */
#ifndef SF_DATAPLANE_CLASSIFY_H
#define SF_DATAPLANE_CLASSIFY_H

#include "dataplane/datagram.h"
#include "dataplane/punt_class.h"

#define SF_NOTHING_TO_DO SF_PUNT_CLASS_COUNT

struct sf_classification {
    enum sf_punt_class kind;   /* or SF_NOTHING_TO_DO */
    struct sf_policer_key key; /* of a kind that is punted */
};

/* Takes an untagged frame. One that gets a kind that is punted is sound, for its protocol.
 * Threads: a worker. Cost: at most one route lookup and one cuckoo get. */
struct sf_classification sf_classify(const struct sf_forwarding *forwarding,
                                     const struct rte_mbuf *packet, uint16_t ingress,
                                     struct sf_fate fate);

/* The claim of the datagram's source on its destination. Threads: any. Cost: constant. */
struct sf_policer_key sf_policer_key_of(const struct sf_datagram *datagram, uint16_t port);

#endif
