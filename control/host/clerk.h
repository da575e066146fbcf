/* Changes TAP interfaces, in the order asked, on a thread of its own. Each change needs a lock that
 * Linux holds for seconds when a full table goes, and may be the cause of that itself.
 *
 * Threads: the control thread. Cost: constant. Each change counts as a chore in the router's
 * events, so the command that caused it answers only once Linux has made it. */
#ifndef SF_CONTROL_HOST_CLERK_H
#define SF_CONTROL_HOST_CLERK_H

#include "control/host/tap.h"
#include "control/host/vrf_device.h"
#include "control/router/router.h"

struct sf_clerk;

struct sf_clerk *sf_clerk_create(struct sf_router *router, struct sf_error *error);

/* Waits for what was asked. It may come after the router's end. `clerk` may be NULL. */
void sf_clerk_destroy(struct sf_clerk *clerk);

struct sf_tap_change {
    struct sf_tap tap;
    enum {
        SF_SET_CARRIER,
        SF_SET_ADDRESS,
        SF_SET_MAC,
        SF_CLOSE_TAP,
        SF_DELETE_VRF_DEVICE, /* which its TAPs have left */
    } kind;
    bool present; /* the carrier or the address */
    struct sf_prefix address;
    char port[SF_PORT_NAME_SIZE]; /* for the log; if empty, a refusal is not logged */
    uint8_t mac[SF_MAC_SIZE];
    struct sf_vrf_device vrf_device;
};

void sf_clerk_ask(struct sf_clerk *clerk, const struct sf_tap_change *change);

#endif
