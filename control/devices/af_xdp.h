/* Keeping DPDK's af_xdp driver from missing packets. */
#ifndef SF_CONTROL_DEVICES_AF_XDP_H
#define SF_CONTROL_DEVICES_AF_XDP_H

#include "control/devices/device_string.h"

/* The driver hears only the interface's queues that it is told to bind, and a worker polls one.
 * So this leaves the interface no more queues than there are workers, and binds them all. A device
 * string that names its own queues is left alone. */
bool sf_af_xdp_fit_queues(struct sf_device_string *device, const char *interface, unsigned workers,
                          struct sf_error *error);

/* Adds the likely remedies to a failure to start. */
void sf_af_xdp_advise(struct sf_error *error);

#endif
