/* A TUN interface, and the rules and routes that lead the host's own packets into it.
 *
 * Where Linux has a VRF device, the TUN joins it, and is that VRF's route of last resort.
 * Otherwise the TUN has a table with a default route, and Linux's rules become:
 *
 *     32765  from all lookup main suppress_prefixlength 0     what Linux knows in particular
 *     32765  from ADDRESS lookup TABLE                        for each of the router's
 *     32766  from all lookup main                             the management default route
 *     32768  from all lookup TABLE                            what would have had no route
 *
 * The route goes with the interface, so rules that a crash leaves behind do nothing.
 *
 * Threads: any one. Cost: system calls, which wait for Linux's lock on interfaces. */
#ifndef SF_CONTROL_HOST_TUN_H
#define SF_CONTROL_HOST_TUN_H

#include "control/base/error.h"
#include "tables/prefix.h"

#define SF_TUN_MTU 1500

struct sf_tun {
    /* Set by the caller. */
    unsigned master;     /* the index of a VRF device, or 0 */
    uint32_t table;      /* that device's; without one, it is chosen */
    bool is_last_resort; /* without a VRF device: it gets the rule 32768 */

    int fd; /* does not block; -1 if it could not be opened */
    unsigned index;
};

/* These log a failure. */
void sf_tun_open(struct sf_tun *tun);
void sf_tun_close(struct sf_tun *tun);

/* Counts: an address that was added twice must be deleted twice. */
void sf_tun_set_rule(const struct sf_tun *tun, const struct sf_address *source, bool present);

/* The default route of a family, with the source for sockets that are bound to no address. */
void sf_tun_set_route(const struct sf_tun *tun, const struct sf_address *source, bool present);

/* Linux's way back to a sender may now be a TUN, so a strict rp_filter on the interface that the
 * packet came by would drop it. This makes such a filter loose. */
void sf_tun_loosen_filter(const char *interface);

#endif
