/* The packets that workers punt to the control thread, and the router's own voice on its links.
 *
 * Each part knows only those on the lines below it:
 *
 *     slowpath             hands out the punted packets, and runs the timers
 *     local, announcer     packets for the router; announcing its addresses
 *     receivers            IGMP and MLD, as the router
 *     from_host            packets from Linux, which are routed as transit ones
 *     icmp                 errors and echo replies
 *     route                choosing a packet's neighbour
 *     resolver             finding that neighbour, while the packet waits
 *     arp, ndp, mld        the messages of a link
 *     output, packet       sending to a port or its twin; making packets
 *
 * Threads, for all of it: the control thread. */
#ifndef SF_CONTROL_SLOWPATH_SLOWPATH_H
#define SF_CONTROL_SLOWPATH_SLOWPATH_H

#include "control/slowpath/announcer.h"
#include "control/slowpath/icmp.h"
#include "control/slowpath/receivers.h"

#define SF_DEFAULT_NEIGHBOR_TIMEOUT_NS UINT64_C(30000000000) /* RFC 4861, 10 */

struct sf_slowpath {
    struct sf_router *router;
    struct sf_resolver resolver;
    struct sf_icmp icmp;
    struct sf_announcer announcer;
    struct sf_receivers receivers;
};

/* Takes a zeroed slow path, which may not be moved, and outlives the router. */
void sf_slowpath_init(struct sf_slowpath *slowpath, struct sf_router *router,
                      uint64_t neighbor_timeout_ns, uint64_t seed);

/* Deals with a bounded share of the punted packets and timers. Call it every millisecond. */
void sf_slowpath_poll(struct sf_slowpath *slowpath, uint64_t now_ns);

#endif
