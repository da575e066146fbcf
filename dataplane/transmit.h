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

/* With a `diversion`, as in a replay, packets go there instead of to devices, and none is punted.
 * A packet that finds no room has its fate changed. Threads: the worker. */
void sf_transmit(const struct sf_sender *sender, struct rte_ring *diversion,
                 struct sf_burst *burst);

/* Sends what others have queued for the device, and returns whether there was any.
 * Threads: the worker that has its queue 0. */
bool sf_transmit_relayed(const struct sf_sender *sender, const struct sf_device *device);

#endif
