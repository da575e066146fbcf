/* The last step: every packet of a burst is sent, punted to the control thread or freed. */
#ifndef SF_DATAPLANE_TRANSMIT_H
#define SF_DATAPLANE_TRANSMIT_H

#include "dataplane/punt.h"

/* What this step knows of the worker that takes it. */
struct sf_sender {
    const struct sf_forwarding *forwarding;
    struct sf_punt_queue *punts;
    unsigned worker;
    unsigned worker_count;
};

/* Takes a live burst. The reason of a packet changes if its transmit queue is full, or if it needs
 * fragmenting and the punt is refused. Threads: the worker. */
void sf_transmit(const struct sf_sender *sender, struct sf_burst *burst);

/* Takes a replayed burst, and punts nothing. `tx_ring` stands for every port's transmit queue, so
 * that sending takes its time, and has space for a whole burst. Threads: the worker. */
void sf_transmit_replayed(struct rte_ring *tx_ring, const struct sf_burst *burst);

/* Sends what others have queued for the device, and returns whether there was any.
 * Threads: the worker that has its queue 0. */
bool sf_transmit_relayed(const struct sf_sender *sender, const struct sf_device *device);

#endif
