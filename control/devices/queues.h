/* Configuring and starting an ethdev. Drivers refuse things that they advertise, and some only at
 * the last step, so this tries the best configuration and steps down until one starts.
 *
 * Threads: the device's device thread. Cost: up to seconds. */
#ifndef SF_CONTROL_DEVICES_QUEUES_H
#define SF_CONTROL_DEVICES_QUEUES_H

#include "control/devices/pools.h"
#include "control/devices/probe.h"
#include "control/devices/steering.h"

/* Also the size of each ring that stands in for a transmit queue. Every pool allows for all of
 * them, so by default they are no longer than Intel's drivers advise. */
#define SF_TRANSMIT_DESCRIPTORS 512

/* What was chosen. */
struct sf_queues {
    unsigned count; /* of pairs */
    struct sf_steering steering;
    uint16_t rx_size, tx_size; /* in descriptors */
    bool has_fast_queues;      /* `count` more transmit queues; see fast_free.h */
    bool filters_vlans;
    bool link_interrupts;
    struct sf_pool_share buffers;
};

/* Logs its choice. */
enum sf_open_result sf_queues_start(const struct sf_device_request *request,
                                    const struct sf_probed *probed, struct sf_queues *queues,
                                    struct sf_error *error);

/* Only when no worker can reach the ethdev. */
void sf_queues_stop(uint16_t ethdev, struct sf_queues *queues);

#endif
