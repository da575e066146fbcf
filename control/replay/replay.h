/* Replaying traces through the workers, and timing every packet.
 *
 * A replay advances in short steps. It reads the traces once to check and count them, then runs one
 * trial, or as many as a search needs, and ends with a census of what became of the packets.
 *
 * Threads: the control thread. If the plan changes no routes and has no outputs, the steps touch
 * only the workers' replay queues and counters, and any one thread may take them. */
#ifndef SF_CONTROL_REPLAY_REPLAY_H
#define SF_CONTROL_REPLAY_REPLAY_H

#include "control/replay/plan.h"
#include "control/replay/report.h"

struct sf_replay;

struct sf_replay_progress {
    unsigned trial; /* of a search, from 1; 0 while it finds the ceiling */
    uint64_t rate;
    unsigned pass;     /* 0 is the first reading */
    bool takes_census; /* the timed passes are over */
    double share;      /* of the pass, from 0 to 1 */
};

/* The workers run one replay at a time. */
struct sf_replay *sf_replay_create(struct sf_router *router, const struct sf_replay_plan *plan,
                                   struct sf_error *error);
enum sf_replay_status sf_replay_step(struct sf_replay *replay, struct sf_error *error);

/* After SF_REPLAY_NEEDS_ROUTER: finds the prefixes that some packets matched, for about as long as
 * a job's step. Call it until it returns true. Threads: the control thread. */
bool sf_replay_consult(struct sf_replay *replay);

struct sf_replay_progress sf_replay_progress(const struct sf_replay *replay);

/* Complete once the replay is done. After a search it is of the fastest trial that passed, or else
 * of the slowest. */
const struct sf_report *sf_replay_report(const struct sf_replay *replay);

void sf_replay_destroy(struct sf_replay *replay);

#endif
