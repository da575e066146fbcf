/* Replaying traces through the workers, and timing every packet.
 *
 * A replay advances in short steps, so that the daemon can serve its socket between them. It reads
 * the traces once to check and count them, times the workers' idle loop, then runs its passes. */
#ifndef SF_REPLAY_H
#define SF_REPLAY_H

#include "control/replay/feeder.h"

#define SF_DEFAULT_PASSES 5
#define SF_MAX_PASSES 1000

struct sf_churn;
struct sf_outputs;
struct sf_updates;

/* What a user may choose for any replay, offline or live. */
struct sf_replay_settings {
    uint64_t budget_ns;
    unsigned passes;
    uint64_t rate; /* as in struct sf_source */
    bool strict;
    bool ignore_checksums;
};

/* All of it is borrowed until the replay is destroyed. The last three may be NULL. */
struct sf_replay_plan {
    struct sf_replay_settings settings;
    const struct sf_trace *traces;
    unsigned trace_count;
    struct sf_churn *churn;
    struct sf_updates *updates;
    struct sf_outputs *outputs;
};

enum sf_replay_status {
    SF_REPLAY_BUSY,
    SF_REPLAY_WAITING, /* for a worker or the clock */
    SF_REPLAY_DONE,
    SF_REPLAY_FAILED,
};

struct sf_replay;

/* Applies one setting by its option's name: budget, passes, rate, strict or ignore-checksums. */
bool sf_replay_set(struct sf_replay_settings *settings, const char *name, const char *value,
                   struct sf_error *error);

/* The workers run one replay at a time. */
struct sf_replay *sf_replay_create(struct sf_router *router, const struct sf_replay_plan *plan,
                                   struct sf_error *error);
enum sf_replay_status sf_replay_step(struct sf_replay *replay, struct sf_error *error);

/* Returns how far the pass has come, from 0 to 1. Pass 0 is the first reading. */
double sf_replay_progress(const struct sf_replay *replay, unsigned *pass);

/* Complete once the replay is done. */
const struct sf_report *sf_replay_report(const struct sf_replay *replay);

void sf_replay_destroy(struct sf_replay *replay);

#endif
