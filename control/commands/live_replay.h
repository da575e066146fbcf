/* The `replay` command. It runs in slices, between which the daemon does its other work. */
#ifndef SF_LIVE_REPLAY_H
#define SF_LIVE_REPLAY_H

#include "control/commands/request.h"
#include "control/replay/replay.h"

struct sf_live_replay;

/* The workers run one at a time. */
struct sf_live_replay *sf_live_replay_start(const struct sf_request *request,
                                            struct sf_error *error);

/* Works for about a millisecond. Once done, prints the report as the reply to `request`. */
enum sf_replay_status sf_live_replay_advance(struct sf_live_replay *live,
                                             const struct sf_request *request,
                                             struct sf_error *error);

/* Of a replay that is done. */
bool sf_live_replay_met_budget(const struct sf_live_replay *live);

void sf_live_replay_destroy(struct sf_live_replay *live);

#endif
