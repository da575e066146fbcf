/* Changes Linux's interfaces, in the order asked, on a work queue. Each change needs the RTNL lock,
 * which Linux holds for seconds when a full table goes, and may itself be the cause of that.
 *
 * Threads: the control thread. Cost: constant. Each change is counted in the router's `host`, so
 * the command that caused it is answered only once Linux has made it. */
#ifndef SF_CONTROL_HOST_LINK_QUEUE_H
#define SF_CONTROL_HOST_LINK_QUEUE_H

#include "control/devices/link_speed.h"
#include "control/host/tap.h"
#include "control/host/vrf_device.h"
#include "control/jobs/work.h"
#include "control/route_files/route.h"
#include "control/router/host.h"

struct sf_link_queue {
    struct sf_work_queue *work_queue;
    struct sf_host *host;
};

struct sf_link_change {
    struct sf_tap tap;
    enum {
        SF_SET_LINK, /* the MAC address and MTU */
        SF_SET_CARRIER,
        SF_SET_SPEED,
        SF_SET_MASTER, /* to `vrf_device`, or with NULL to none */
        SF_BRING_UP,
        SF_SET_ADDRESS,
        SF_DELETE_TAP,
        SF_JOIN_GROUP,
        SF_DELETE_GROUP,
        SF_CLOSE_VRF_DEVICE, /* which its TAPs have left */
    } kind;
    bool present; /* the carrier or the address */
    struct sf_prefix address;
    char port[SF_PORT_NAME_SIZE]; /* for the log; if empty, a refusal is not logged */
    uint8_t mac[6];
    unsigned mtu;
    uint32_t group;
    struct sf_link_speed speed;
    struct sf_vrf_device *vrf_device; /* which only the queue's thread touches */
};

/* Without memory the change is lost, and that is logged. */
void sf_link_queue_submit(struct sf_link_queue *queue, const struct sf_link_change *change);

#endif
