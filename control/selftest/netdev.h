/* What Linux says of a network interface of this namespace: above all, whether it is in use. */
#ifndef SF_CONTROL_SELFTEST_NETDEV_H
#define SF_CONTROL_SELFTEST_NETDEV_H

#include <net/if.h>

#include "control/base/error.h"

/* What opening a device may change of its interface. */
struct sf_idle_netdev {
    char name[IFNAMSIZ];
    unsigned index, mtu;
    bool up;
};

/* Fails if there is no such interface, if it is in use, or if Linux could not be asked.
 * Cost: reads all of Linux's links, addresses and routes. */
bool sf_netdev_check_idle(const char *name, struct sf_idle_netdev *found, struct sf_error *error);

/* Puts it back as it was found, and logs a failure. */
void sf_netdev_restore(const struct sf_idle_netdev *found);

/* Empty or NULL where it is not known. */
struct sf_driver_facts {
    char driver[64];
    char linux_driver[32]; /* if the device has an interface */
    char firmware[128];
    const char *fec, *pause;
};

/* Fills in Linux's driver and the firmware. Threads: any. */
void sf_netdev_describe(const char *name, struct sf_driver_facts *facts);

#endif
