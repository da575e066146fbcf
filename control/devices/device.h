/* A port's device, as the router sees it: what workers read stays put, while the NIC behind it may
 * be late, be reset, or go and come back.
 *
 * Threads: the control thread. No call waits for a driver, unless it says so. */
#ifndef SF_CONTROL_DEVICES_DEVICE_H
#define SF_CONTROL_DEVICES_DEVICE_H

#include <sys/queue.h>

#include "control/devices/device_thread.h"
#include "control/publish/grace.h"

struct sf_open_device {
    struct sf_device shared; /* what workers read */

    /* As of the last sf_device_poll. Its ports may be up only while `link_up` is set. */
    struct sf_device_status status;
    bool link_up;
    struct sf_link_speed speed;
    struct rte_mempool *pool; /* for frames of our own; it gives none unless the device runs */

    struct sf_engine *engine;
    struct sf_device_thread *thread;
    struct sf_device_string name;
    struct sf_device_string given; /* its name, with its arguments */
    /* Its slot stays taken after it has closed while it stands for a bond; see lower_device.h. */
    bool stands_for_bond, is_closed;
    struct sf_retired retired;
    bool wanted; /* by its port, which is ready for packets */
    enum {
        SF_DEVICE_IDLE,
        SF_DEVICE_IN_USE,
        SF_DEVICE_WITHDRAWN, /* its ports go down, and then `grace` runs */
    } use;
    struct sf_grace grace;
    struct sf_filters filters;
    struct sf_device_stats cleared_stats; /* at the last `stats clear` */
    unsigned other_mac_users;
    struct rte_ring *relays[SF_MAX_WORKERS];
    SLIST_ENTRY(sf_open_device) in_closing;
};

/* Begins to open the device, unseen by workers so far. The request's `workers` is filled in. */
struct sf_open_device *sf_device_open(struct sf_engine *engine, struct sf_device_request request,
                                      struct sf_error *error);

/* Takes the device thread's news, and returns true if `status` or `link_up` changed. The caller
 * must have its ports follow before it calls again. Cost: a lock; no system call. */
bool sf_device_poll(struct sf_open_device *device);

static inline bool sf_device_is_there(const struct sf_open_device *device)
{
    enum sf_device_state state = device->status.state;
    return state == SF_DEVICE_RUNNING || state == SF_DEVICE_CHANGING || state == SF_DEVICE_SHUT;
}

/* Restarts it with the request's settings. The next poll finds it changing, with no link. */
void sf_device_change(struct sf_open_device *device, struct sf_device_request request);

/* Makes workers poll the device whenever it runs, or stop. */
void sf_device_set_polled(struct sf_open_device *device, bool polled);

/* The VLANs and multicast groups to let in, from now on and whenever the device starts. */
void sf_device_set_filters(struct sf_open_device *device, const struct sf_filters *filters);

/* Lets in frames to any MAC address, for as long as calls with true outnumber those with false. */
void sf_device_want_other_macs(struct sf_open_device *device, bool wanted);

/* At most a tenth of a second old. */
struct sf_device_stats sf_device_stats(const struct sf_open_device *device);

/* All unknown unless it is running or shut. A module's readings are about five seconds old at most.
 */
const struct sf_link_facts *sf_device_facts(const struct sf_open_device *device);

/* Begins to close it. Only when no worker can reach it any more. */
void sf_device_close(struct sf_open_device *device);

/* Stops polling it, and closes it once the workers have left it. None may be sent to it. */
void sf_device_retire(struct sf_open_device *device);

/* Ends `stands_for_bond`, when no worker can reach the bond. */
void sf_device_leave_bond(struct sf_open_device *device);

/* Frees the devices that have closed, and returns true if none is left. With `wait`, waits. */
bool sf_devices_reap(bool wait);

#endif
