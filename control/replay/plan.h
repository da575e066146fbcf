/* What a replay is asked to do. */
#ifndef SF_CONTROL_REPLAY_PLAN_H
#define SF_CONTROL_REPLAY_PLAN_H

#include "control/replay/source.h"

#define SF_DEFAULT_PASSES 5
#define SF_MAX_PASSES 1000
#define SF_NO_BUDGET (UINT64_C(1) << 62) /* `none`: a time that nothing takes */
#define SF_HIGHEST_RATE 1000000000

struct sf_churn;
struct sf_outputs;
struct sf_updates;

/* What a user may choose for any replay, offline or live. */
struct sf_replay_settings {
    uint64_t budget_ns;
    unsigned passes;
    uint64_t rate; /* as in struct sf_source */
    bool count_waiting;
    bool find_rate;
    bool strict;
    bool ignore_checksums;
};

/* The names of what was read, for the report. Any but the traces may be missing. */
struct sf_replay_inputs {
    const char *const *traces, *const *routes;
    unsigned trace_count, route_count;
    const char *config, *state, *updates, *expect;
};

/* All of it is borrowed until the replay is destroyed. The last three may be NULL. */
struct sf_replay_plan {
    struct sf_replay_settings settings;
    struct sf_replay_inputs inputs;
    size_t most_memory; /* for packets that are read ahead of their time */
    const struct sf_trace *traces;
    unsigned trace_count;
    unsigned vrf; /* the number of the one where a trace that names no port comes in */
    struct sf_churn *churn;
    struct sf_updates *updates;
    struct sf_outputs *outputs;
};

enum sf_replay_status {
    SF_REPLAY_BUSY,
    SF_REPLAY_WAITING,      /* for a worker or the clock */
    SF_REPLAY_NEEDS_ROUTER, /* see sf_replay_consult */
    SF_REPLAY_DONE,
    SF_REPLAY_FAILED,
};

/* Applies one setting by its option's name. */
bool sf_replay_set(struct sf_replay_settings *settings, const char *name, const char *value,
                   struct sf_error *error);

/* Fails for settings that do not go together. */
bool sf_replay_check(const struct sf_replay_settings *settings, struct sf_error *error);

#endif
