/* The last step: every packet of a burst is sent, referred to the control thread or freed. */
#ifndef SF_TRANSMIT_H
#define SF_TRANSMIT_H

#include "dataplane/worker.h"

/* With a lane, packets go there instead of to devices, and none is referred. A packet that finds
 * no room has its fate changed. Threads: the worker. */
void sf_transmit(struct sf_worker *worker, struct sf_lane *lane, struct sf_burst *burst);

/* Sends what others have queued for the device. Threads: the worker that has its queue 0. */
void sf_transmit_relayed(const struct sf_worker *worker, const struct sf_device *device);

#endif
