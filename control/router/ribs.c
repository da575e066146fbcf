#include "control/router/ribs.h"

#include <stdlib.h>

static void free_rib(struct sf_retired *retired)
{
    struct sf_rib *rib = container_of(retired, struct sf_rib, retired);
    sf_fib_destroy(rib->fib);
    sf_address_set_free(&rib->loopbacks);
    free(rib);
}

static void retire(struct sf_ribs *ribs, struct sf_rib *rib)
{
    struct sf_fib_stats v4 = sf_fib_stats(rib->fib, SF_IPV4), v6 = sf_fib_stats(rib->fib, SF_IPV6);
    sf_reclaimer_retire(ribs->engine->reclaimer, &rib->retired,
                        v4.lookup_bytes + v4.store_bytes + v6.lookup_bytes + v6.store_bytes,
                        free_rib);
}

static enum sf_progress demolish(struct sf_job *job, struct sf_error *error)
{
    (void)error;
    struct sf_ribs *ribs = (struct sf_ribs *)job;
    struct sf_rib *rib = TAILQ_FIRST(&ribs->condemned);
    if (!ribs->walk.fib)
        sf_walk_begin(&ribs->walk, rib->fib, NULL);
    unsigned long began = sf_step_begin();
    for (const struct sf_prefix *prefix; (prefix = sf_walk_next(&ribs->walk));) {
        sf_rib_give_back(rib, prefix);
        if (!sf_step_has_time(began))
            return SF_WORKING;
    }
    ribs->walk.fib = NULL;
    TAILQ_REMOVE(&ribs->condemned, rib, in_ribs);
    retire(ribs, rib);
    return sf_ribs_are_demolishing(ribs) ? SF_WORKING : SF_DONE;
}

void sf_ribs_init(struct sf_ribs *ribs, struct sf_next_hops *next_hops, struct sf_events *events,
                  struct sf_jobs *jobs, uint64_t seed)
{
    ribs->demolition.step = demolish;
    ribs->engine = next_hops->engine;
    ribs->jobs = jobs;
    ribs->next_hops = next_hops;
    ribs->events = events;
    ribs->seed = seed;
    sf_path_lists_init(&ribs->path_lists, next_hops->engine);
    TAILQ_INIT(&ribs->standing);
    TAILQ_INIT(&ribs->condemned);
}

struct sf_rib *sf_rib_create(struct sf_ribs *ribs)
{
    struct sf_rib *rib = malloc(sizeof(*rib));
    if (!rib)
        return NULL;
    *rib = (struct sf_rib){.next_hops = ribs->next_hops,
                           .path_lists = &ribs->path_lists,
                           .events = ribs->events,
                           .seed = ribs->seed,
                           .fib = sf_fib_create(ribs->engine->reclaimer, ribs->seed),
                           .ribs = ribs,
                           .holds = 1};
    if (!rib->fib) {
        free(rib);
        return NULL;
    }
    TAILQ_INSERT_TAIL(&ribs->standing, rib, in_ribs);
    return rib;
}

struct sf_rib *sf_rib_hold(struct sf_rib *rib)
{
    rib->holds++;
    return rib;
}

void sf_rib_release(struct sf_rib *rib)
{
    if (!rib || --rib->holds > 0)
        return;
    struct sf_ribs *ribs = rib->ribs;
    TAILQ_REMOVE(&ribs->standing, rib, in_ribs);
    TAILQ_INSERT_TAIL(&ribs->condemned, rib, in_ribs);
    sf_jobs_add(ribs->jobs, &ribs->demolition);
}
