/* The last pass of a replay, which is not timed. It records what became of each packet: the counts,
 * the busiest prefixes and the plan's outputs. So none of that work can slow a timed pass.
 *
 * Route updates wait until the workers are empty, so that they meet the same packets in every run.
 *
 * Threads: as in replay.h. Cost: under 4 MiB, whatever the traces. */
#ifndef SF_CONTROL_REPLAY_CENSUS_H
#define SF_CONTROL_REPLAY_CENSUS_H

#include "control/replay/rig.h"

struct sf_census;

/* Completes `report`, which is a trial's. Release with free(). */
struct sf_census *sf_census_begin(struct sf_rig *rig, struct sf_report *report,
                                  struct sf_error *error);
enum sf_replay_status sf_census_step(struct sf_census *census, struct sf_error *error);

/* See sf_replay_consult. */
bool sf_census_consult(struct sf_census *census);

#endif
