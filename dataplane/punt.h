/* The way from a worker to the control thread: a bounded queue, with a policer for each class. */
#ifndef SF_DATAPLANE_PUNT_H
#define SF_DATAPLANE_PUNT_H

#include "dataplane/burst.h"
#include "dataplane/counter.h"
#include "dataplane/punt_class.h"

#define SF_PUNT_QUEUE_SIZE 2047

struct sf_punt {
    struct rte_mbuf *packet; /* an untagged frame, perhaps in segments */
    uint16_t ingress;
    struct sf_outcome outcome;
    uint8_t slot;       /* of the device that took it in */
    uint8_t punt_class; /* enum sf_punt_class, from sf_classify */
};

struct sf_punt_queue {
    alignas(64) sf_counter taken[SF_WORKER_PUNT_CLASSES]; /* the control thread writes only this */
    alignas(64) struct rte_ring *queue;
    uint64_t queued[SF_WORKER_PUNT_CLASSES];
    sf_counter refused[SF_PUNT_CLASS_COUNT];
    struct sf_policer policers[SF_WORKER_PUNT_CLASSES];
};

/* True if the control thread now owns the packet. Threads: the worker. Cost: constant. */
bool sf_punt_enqueue(struct sf_punt_queue *punts, const struct sf_forwarding *forwarding,
                     struct sf_punt punt);

/* Threads: the control thread. */
bool sf_punt_dequeue(struct sf_punt_queue *punts, struct sf_punt *punt);

#endif
