/* The multicast RIB: all that is wanted of each stream, and the only writer of the MFIB.
 *
 * A stream is a group in a VRF, from one source (S,G) or from any other (*,G). It has three
 * origins: the operator's route, Linux's route, and the memberships of ports. Of the operator's and
 * of Linux's, the route for the source counts if there is one, and otherwise the group's.
 *
 * - It must come in by the port of the operator's route, or else of Linux's. With neither, workers
 *   check each packet against the unicast route to its source. So a joined stream follows routes
 *   with no work here, and no packet ever makes state.
 * - It goes out by the ports of both routes, and by each port whose membership admits the source.
 *
 * A change is in force when its call returns. Only a group with hundreds of sources, and the ports
 * and VRFs that go or move, leave work to a job.
 *
 * Threads: as router.h. */
#ifndef SF_CONTROL_ROUTER_MRIB_H
#define SF_CONTROL_ROUTER_MRIB_H

#include "control/jobs/job.h"
#include "control/router/streams.h"

/* NULL without memory. */
struct sf_mrib *sf_mrib_create(struct sf_ports *ports, struct sf_jobs *jobs);

/* Once the workers have stopped. `mrib` may be NULL. */
void sf_mrib_destroy(struct sf_mrib *mrib);

/* Adds the route, or replaces the one that ranks with `origin`, between two packets. `oifs` may
 * come in any order, and more than once. A route goes with its VRF and with its iif, and the
 * operator's also with the last of its oifs. Cost: a microsecond or two. */
bool sf_mrib_set_route(struct sf_mrib *mrib, const struct sf_stream_id *stream,
                       enum sf_origin origin, unsigned iif, const uint16_t *oifs,
                       unsigned oif_count, struct sf_error *error);

/* Does nothing if there is none. */
void sf_mrib_delete_route(struct sf_mrib *mrib, const struct sf_stream_id *stream,
                          enum sf_origin origin);

/* The stream's own route that ranks with `origin`, or NULL. Good until the router next changes. */
const struct sf_mroute *sf_mrib_route(struct sf_mrib *mrib, const struct sf_stream_id *stream,
                                      enum sf_origin origin);

/* RFC 3376, 3.2. Zeros are no membership; `excludes` with no sources is an any-source join. */
struct sf_source_filter {
    bool excludes; /* all sources but these, rather than only these */
    unsigned count;
    const struct sf_address *sources; /* of the group's family, each once, in any order; copied */
};

/* Says all that the port now wants of a group, in place of what it wanted before. Other ports lose
 * nothing meanwhile. A membership moves with its port to another VRF, and goes with a deleted port.
 * A link-local group is ignored. It fails, with no change, only for want of memory or room.
 *
 * Cost: a few microseconds for each source, old or new. */
bool sf_mrib_set_membership(struct sf_mrib *mrib, const struct sf_interface *port,
                            const struct sf_address *group, struct sf_source_filter filter,
                            struct sf_error *error);

/* Moves to the next stream, by VRF, group and source, whatever has changed since the last call.
 * Zeros come before the first. False after the last. Cost: logarithmic. */
bool sf_mrib_next(struct sf_mrib *mrib, struct sf_stream_id *stream);

/* False if nothing is wanted of just that stream. */
bool sf_mrib_describe(struct sf_mrib *mrib, const struct sf_stream_id *stream,
                      struct sf_stream_state *state);

struct sf_stream_totals sf_mrib_totals(const struct sf_mrib *mrib,
                                       const struct sf_stream_id *stream);

/* Of (S,G) and (*,G) entries, in all VRFs. Cost: constant. */
unsigned sf_mrib_stream_count(const struct sf_mrib *mrib);

/* Whether the MFIB may still name a deleted port, whose number must then not be freed. */
bool sf_mrib_is_shedding(const struct sf_mrib *mrib);

#endif
