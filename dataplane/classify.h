/* Finds the policer class and key of a packet that is to be punted. */
#ifndef SF_DATAPLANE_CLASSIFY_H
#define SF_DATAPLANE_CLASSIFY_H

#include "dataplane/datagram.h"
#include "dataplane/punt_class.h"

struct sf_classification {
    enum sf_punt_class punt_class; /* or SF_NOT_PUNTED */
    struct sf_policer_key key;     /* if the class has a policer */
};

/* Takes an untagged frame. If its class has a policer, the frame is well formed for its protocol.
 * Threads: a worker. Cost: at most one route lookup and one cuckoo get. */
struct sf_classification sf_classify(const struct sf_forwarding *forwarding,
                                     const struct rte_mbuf *packet, uint16_t ingress,
                                     struct sf_outcome outcome);

/* The key of a datagram's source and destination. Threads: any. Cost: constant. */
struct sf_policer_key sf_policer_key_of(const struct sf_datagram *datagram, uint16_t port);

#endif
