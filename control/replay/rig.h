/* What all the passes of a replay use, timed or not. */
#ifndef SF_CONTROL_REPLAY_RIG_H
#define SF_CONTROL_REPLAY_RIG_H

#include "control/replay/egress.h"

struct sf_rig {
    const struct sf_router *router;
    struct sf_replay_plan plan;
    struct sf_source source;
    struct sf_egress *egress;
    struct sf_survey survey;
    struct sf_feeder *feeder; /* once the survey is done */
    uint64_t churned_ns;      /* in earlier passes */

    /* Of the present pass. */
    uint64_t put;
    struct sf_arrival next; /* read, and not yet put */
    bool has_next, source_ended;
};

/* Goes back to the first packet, and to the routes as they were. `rate` is as in the source. */
bool sf_rig_rewind(struct sf_rig *rig, uint64_t rate, struct sf_error *error);

/* Reads `next` unless it is there already. At the end, sets `source_ended` instead. */
bool sf_rig_read(struct sf_rig *rig, struct sf_error *error);

/* Gives `next` to the feeder. False if there is none, or no room for it yet. */
bool sf_rig_put(struct sf_rig *rig);

#endif
