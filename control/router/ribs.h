/* The life of route tables: those in use, drafts, and old ones that a job still reads. */
#ifndef SF_CONTROL_ROUTER_RIBS_H
#define SF_CONTROL_ROUTER_RIBS_H

#include "control/jobs/job.h"
#include "control/router/rib.h"
#include "control/router/walk.h"

struct sf_ribs {
    struct sf_job demolition; /* gives back the next hops of the tables in `condemned` */
    struct sf_walk walk;
    struct sf_job refresh;     /* fills tables' covers, and moves their prefixes to direct hops */
    struct sf_rib *refreshing; /* or NULL */
    struct sf_walk refresh_walk;
    struct sf_engine *engine;
    struct sf_jobs *jobs;
    struct sf_next_hops *next_hops;
    struct sf_events *events;
    uint64_t seed;

    TAILQ_HEAD(, sf_rib) standing, condemned;
    struct sf_path_lists path_lists;
};

void sf_ribs_init(struct sf_ribs *ribs, struct sf_next_hops *next_hops, struct sf_events *events,
                  struct sf_jobs *jobs, uint64_t seed);

/* An empty table, held once. NULL without memory. */
struct sf_rib *sf_rib_create(struct sf_ribs *ribs);

/* Keeps a table from being freed, though another may take its place. Returns it. */
struct sf_rib *sf_rib_hold(struct sf_rib *rib);

/* `rib` may be NULL. After the last, which must be of an unpublished table, a job frees it. */
void sf_rib_release(struct sf_rib *rib);

/* Off is in force at once, and so is on for an empty table. Otherwise it takes a refresh, which
 * costs about as much as listing the table. */
void sf_rib_set_fall_through(struct sf_rib *rib, bool on);

static inline bool sf_ribs_are_refreshing(const struct sf_ribs *ribs)
{
    return ribs->refresh.queued_in != NULL;
}

static inline bool sf_ribs_are_demolishing(const struct sf_ribs *ribs)
{
    return !TAILQ_EMPTY(&ribs->condemned);
}

#endif
