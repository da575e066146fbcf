/* A trial: all the timed passes over the traces at one rate, and their times.
 *
 * Each pass fills the feeder's window, offers it, and goes on reading, changing routes and
 * collecting until every packet is back. Then the workers idle, until the idle loop has been
 * watched for as long as the work has. */
#ifndef SF_CONTROL_REPLAY_TRIAL_H
#define SF_CONTROL_REPLAY_TRIAL_H

#include "control/replay/rig.h"

struct sf_trial;

/* The rig is borrowed. Returns NULL without memory. */
struct sf_trial *sf_trial_create(struct sf_rig *rig);
void sf_trial_destroy(struct sf_trial *trial);

/* May be called again once the trial is done. */
bool sf_trial_begin(struct sf_trial *trial, uint64_t rate, struct sf_error *error);
enum sf_replay_status sf_trial_step(struct sf_trial *trial, struct sf_error *error);

/* Returns how far the pass has come, from 0 to 1. */
double sf_trial_progress(const struct sf_trial *trial, unsigned *pass);

/* Complete once the trial is done. */
const struct sf_report *sf_trial_report(const struct sf_trial *trial);

#endif
