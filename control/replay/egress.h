/* The transmit queues of the ports that have a `speed`, as they would fill.
 *
 * A replay's ports take any number of packets at once, so the wire is computed: each link sends its
 * frames in turn, with their FCS, preamble and gap. A VLAN's frames queue on its link. Each member
 * of an LACP bond has a queue, which a flow keeps to. No queue overflows.
 *
 * Threads: one at a time. Cost: constant for each frame that is sent. */
#ifndef SF_CONTROL_REPLAY_EGRESS_H
#define SF_CONTROL_REPLAY_EGRESS_H

#include "control/replay/feeder.h"
#include "control/replay/report.h"

struct sf_egress;

/* Keeps its own copy of the ports' speeds. Returns NULL without memory; release with free().
 * Threads: the router's. */
struct sf_egress *sf_egress_create(const struct sf_router *router);

/* Whether any port has a speed, and whether sf_egress_send needs to be told the flow. */
bool sf_egress_has_speeds(const struct sf_egress *egress);
bool sf_egress_has_bonds(const struct sf_egress *egress);

/* Empties the queues, for a pass. */
void sf_egress_begin(struct sf_egress *egress, uint64_t budget_ns);

/* Takes a pass's packets in order. This one arrived at `due_ns`, and its worker was done with it at
 * `ready_ns`. Returns how much longer its last copy waited. */
uint64_t sf_egress_send(struct sf_egress *egress, const struct sf_departure *departure,
                        uint32_t flow, uint64_t due_ns, uint64_t ready_ns);

/* Writes the report's `links`. They go by arrivals alone, so no host can change them. */
void sf_egress_report(const struct sf_egress *egress, struct sf_report *report);

#endif
