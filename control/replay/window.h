/* How far a replay reads ahead of its workers. */
#ifndef SF_CONTROL_REPLAY_WINDOW_H
#define SF_CONTROL_REPLAY_WINDOW_H

#include "control/replay/plan.h"

/* What a first reading found out about the traces. */
struct sf_survey {
    uint64_t packets;
    uint64_t packets_of[SF_MAX_WORKERS];
    uint64_t stored_bytes; /* that the feeder would need to hold every frame's head */
    uint64_t last_due_ns;
    bool has_multicast;
    uint64_t reading_ns;
};

/* In packets. Without pacing it is small. With pacing it is what the rate needs, so far as the plan
 * and the machine's memory allow. */
uint64_t sf_window_size(const struct sf_survey *survey, const struct sf_replay_plan *plan);

#endif
