/* When a driver may be promised MBUF_FAST_FREE: that every packet it sends is one unshared buffer,
 * and that all are from one pool.
 *
 * Any device may send what any other received, and a device with another pool can come at any time.
 * Taking the promise back would mean restarting a device, and so dropping its link. So a device
 * that offers the offload for single queues gets two sets of transmit queues. Workers use the set
 * with the offload until a device comes that has another pool, or that lacks such queues and so may
 * lend out buffers of its own. Then they change to the other set for good, since that device's
 * packets may outlive it.
 *
 * The router itself never shares a buffer, and whatever replicates packets must copy them.
 *
 * Threads: the control thread. Cost: a store for each device. */
#ifndef SF_CONTROL_DEVICES_FAST_FREE_H
#define SF_CONTROL_DEVICES_FAST_FREE_H

#include "control/devices/device_thread.h"
#include "dataplane/engine.h"

/* Each time that a device has started, before it is polled and before its pool is used. */
void sf_fast_free_admit(struct sf_engine *engine, struct sf_device *device,
                        const struct sf_device_status *status);

#endif
