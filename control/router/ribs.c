#include "control/router/ribs.h"

#include <stdlib.h>

#include "control/publish/routes.h"

static void free_rib(struct sf_retired *retired)
{
    struct sf_rib *rib = container_of(retired, struct sf_rib, retired);
    sf_fib_destroy(rib->fib);
    sf_route_table_destroy(&rib->shared);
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

static bool needs_refresh(const struct sf_rib *rib)
{
    const struct sf_prefix_map *indirect = sf_prefix_map_at(&rib->shared.indirect);
    return rib->has_covers != sf_rib_falls_through(rib) ||
           (sf_path_lists_fit(rib->path_lists) && !sf_prefix_map_is_empty(indirect));
}

static enum sf_progress begin_refresh(struct sf_ribs *ribs)
{
    TAILQ_FOREACH(ribs->refreshing, &ribs->standing, in_ribs) {
        if (needs_refresh(ribs->refreshing)) {
            sf_walk_begin(&ribs->refresh_walk, ribs->refreshing->fib, NULL);
            return SF_WORKING;
        }
    }
    return SF_DONE;
}

static enum sf_progress refresh(struct sf_job *job, struct sf_error *error)
{
    (void)error;
    struct sf_ribs *ribs = container_of(job, struct sf_ribs, refresh);
    struct sf_rib *rib = ribs->refreshing;
    if (!rib)
        return begin_refresh(ribs);
    unsigned long began = sf_step_begin();
    for (const struct sf_prefix *next; (next = sf_walk_next(&ribs->refresh_walk));) {
        struct sf_prefix prefix = *next;
        if (!sf_rib_refresh(rib, &prefix)) { /* it waits for memory, or for a hop to be free */
            sf_walk_begin(&ribs->refresh_walk, rib->fib, &prefix);
            sf_reclaimer_poll(ribs->engine->reclaimer);
            return SF_WAITING;
        }
        if (!sf_step_has_time(began))
            return SF_WORKING;
    }
    sf_publish_fall_through(&rib->shared, rib->has_covers);
    ribs->refreshing = NULL;
    return SF_WORKING;
}

static void stop_refreshing(const struct sf_rib *rib)
{
    if (rib->ribs->refreshing == rib)
        rib->ribs->refreshing = NULL;
}

void sf_rib_set_fall_through(struct sf_rib *rib, bool on)
{
    struct sf_ribs *ribs = rib->ribs;
    if (on == rib->has_covers)
        return;
    rib->has_covers = on;
    stop_refreshing(rib);
    if (on && rib->count > 0) {
        sf_jobs_add(ribs->jobs, &ribs->refresh);
        return;
    }
    sf_publish_fall_through(&rib->shared, on);
    sf_retire_covers(&rib->shared, ribs->engine->reclaimer);
}

void sf_ribs_init(struct sf_ribs *ribs, struct sf_next_hops *next_hops, struct sf_events *events,
                  struct sf_jobs *jobs, uint64_t seed)
{
    ribs->demolition.step = demolish;
    ribs->refresh.step = refresh;
    ribs->engine = next_hops->engine;
    ribs->jobs = jobs;
    ribs->next_hops = next_hops;
    ribs->events = events;
    ribs->seed = seed;
    sf_path_lists_init(&ribs->path_lists, next_hops->engine, jobs, &ribs->refresh);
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
    rib->shared.fib = rib->fib;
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
    stop_refreshing(rib);
    TAILQ_REMOVE(&ribs->standing, rib, in_ribs);
    TAILQ_INSERT_TAIL(&ribs->condemned, rib, in_ribs);
    sf_jobs_add(ribs->jobs, &ribs->demolition);
}
