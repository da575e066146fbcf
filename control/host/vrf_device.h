/* Linux's VRF device for one of our VRFs. The twins that join it are as far apart on the host as
 * their ports are in the router.
 *
 * Threads: any. Cost: system calls, which wait for Linux's lock on interfaces. */
#ifndef SF_CONTROL_HOST_VRF_DEVICE_H
#define SF_CONTROL_HOST_VRF_DEVICE_H

#include <stdint.h>

#include "control/base/error.h"

/* Starts as zeros. */
struct sf_vrf_device {
    unsigned index;
    uint32_t table;
    bool is_ours;        /* to delete: we made it */
    bool is_unsupported; /* by this kernel, so `index` stays 0 */
};

/* Finds the device with the VRF's name, or makes it. `table` is 0 if any will do. With
 * `reclaims`, a device that an earlier router made is ours again. */
bool sf_vrf_device_open(struct sf_vrf_device *device, const char *vrf, uint32_t table,
                        bool reclaims, struct sf_error *error);

/* Deletes the device if it is ours, and leaves zeros. */
void sf_vrf_device_close(struct sf_vrf_device *device);

#endif
