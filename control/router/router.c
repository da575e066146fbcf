#include "control/router/router.h"

#include <stdlib.h>

struct sf_router *sf_router_create(bool offline, uint64_t seed, struct sf_error *error)
{
    struct sf_router *router = calloc(1, sizeof(*router));
    struct sf_engine *engine = sf_engine_create();
    if (router && engine) {
        router->engine = engine;
        sf_events_init(&router->events);
        sf_ports_init(&router->ports, engine, &router->events, offline);
        sf_neighbors_init(&router->neighbors, engine, &router->events, seed);
        sf_next_hops_init(&router->next_hops, &router->ports, &router->neighbors);
        router->vrfs[0] =
            sf_vrf_create(&router->next_hops, &router->events, &engine->forwarding->fib, seed);
        if (router->vrfs[0])
            return router;
    }
    sf_engine_destroy(engine);
    free(router);
    (void)sf_fail_memory(error);
    return NULL;
}

void sf_router_destroy(struct sf_router *router)
{
    if (!router)
        return;
    sf_engine_stop(router->engine);
    for (unsigned i = 0; i < SF_MAX_VRFS; i++)
        sf_vrf_destroy(router->vrfs[i]);
    while (!TAILQ_EMPTY(&router->ports.list)) {
        struct sf_interface *port = TAILQ_LAST(&router->ports.list, sf_port_list);
        sf_neighbors_drop_port(&router->neighbors, port);
        sf_ports_remove(port);
    }
    sf_events_close(&router->events);
    sf_engine_destroy(router->engine);
    free(router);
}
