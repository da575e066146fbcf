/* Opening and closing DPDK devices. Threads: the control thread. */
#ifndef SF_CONTROL_DEVICE_H
#define SF_CONTROL_DEVICE_H

#include "control/ports/probe.h"
#include "dataplane/engine.h"

struct sf_open_device {
    struct sf_device shared; /* what workers read */
    struct sf_probed probed;
    struct rte_mempool *pool;
    unsigned reserved_mbufs;
};

/* As the driver counts them, VLAN ports included. */
struct sf_device_stats {
    uint64_t received;
    uint64_t missed; /* lost before a worker saw them */
    uint64_t send_errors;
};

/* Starts the device, unseen by workers so far. `mac` NULL keeps its own address. */
struct sf_open_device *sf_device_open(struct sf_engine *engine, const char *device_string,
                                      const uint8_t *mac, unsigned mtu, struct sf_error *error);

/* Makes workers poll the device, or stop polling it. */
void sf_device_set_polled(struct sf_engine *engine, struct sf_open_device *device, bool polled);

/* Only when no worker can reach it any more. */
void sf_device_close(struct sf_engine *engine, struct sf_open_device *device);

bool sf_device_link_is_up(const struct sf_open_device *device);
struct sf_device_stats sf_device_stats(const struct sf_open_device *device);

#endif
