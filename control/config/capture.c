#include "control/config/capture.h"

#include <stdlib.h>

#include "control/commands/sflow_words.h"
#include "control/config/text.h"
#include "control/router/mrib.h"

struct capture {
    struct sf_job job;
    struct sf_router *router;
    struct sf_config *config;
    struct sf_command_text scratch;
    bool (*stage)(struct capture *capture, struct sf_error *error); /* NULL at the end */

    unsigned next; /* VRF, address or neighbour */
    const struct sf_interface *port;
    struct sf_walk walk;
    struct sf_stream_id stream;
    const struct sf_vrf *vrfs[SF_VRF_COUNT]; /* by name, so that the routes come out sorted */
    /* Printing is what costs, and many routes share a next hop. */
    struct known_value {
        const struct sf_next_hop *next_hop;
        uint8_t family;
        const char *value;
    } known[4093];
};

static bool is_configured(enum sf_origin origin)
{
    return sf_origins_rank_alike(origin, SF_FROM_CONFIG);
}

/* Its value is what was printed. */
static bool add_printed(struct capture *capture, struct sf_statement statement,
                        struct sf_error *error)
{
    statement.value = sf_command_text_take(&capture->scratch);
    statement.place = capture->config->count;
    return sf_config_add(capture->config, &statement, error);
}

static const char *value_of(struct capture *capture, const struct sf_next_hop *next_hop,
                            const struct sf_prefix *prefix)
{
    uint8_t family = prefix->address.family;
    struct known_value *known =
        &capture->known[((uintptr_t)next_hop + family) % RTE_DIM(capture->known)];
    if (known->next_hop != next_hop || known->family != family) {
        struct sf_route route;
        sf_route_start(&route);
        sf_next_hop_describe(next_hop, &route);
        route.prefix = *prefix;
        const char *value = sf_route_value(&route, &capture->scratch);
        *known = (struct known_value){next_hop, family, sf_config_text(capture->config, value)};
    }
    return known->value;
}

/* Each stage adds an object or a few, and names the next stage after its last. */

static bool add_mroute(struct capture *capture, struct sf_error *error)
{
    struct sf_mrib *mrib = capture->router->mrib;
    if (!sf_mrib_next(mrib, &capture->stream)) {
        capture->stage = NULL;
        return true;
    }
    const struct sf_mroute *route = sf_mrib_route(mrib, &capture->stream, SF_FROM_CONFIG);
    if (!route)
        return true;
    struct sf_mroute_request mroute;
    struct sf_statement statement = {.kind = SF_MROUTE_OBJECT, .origin = route->origin};
    sf_mroute_describe(capture->router, &capture->stream, route, &mroute);
    sf_state_mroute(&mroute, &statement, &capture->scratch);
    return sf_config_add(capture->config, &statement, error);
}

static bool add_routes(struct capture *capture, struct sf_error *error)
{
    const struct sf_vrf *vrf = capture->vrfs[capture->next];
    const struct sf_prefix *prefix = sf_walk_next(&capture->walk);
    if (!prefix) {
        if (++capture->next == capture->router->vrfs.count)
            capture->stage = add_mroute;
        else
            sf_walk_begin(&capture->walk, capture->vrfs[capture->next]->rib->fib, NULL);
        return true;
    }
    const struct sf_next_hop *routes[SF_MAX_ROUTES_OF_PREFIX + 1];
    unsigned count = 0;
    while ((routes[count] = sf_rib_route(vrf->rib, prefix, count)))
        count++;
    while (count-- > 0) {
        const struct sf_next_hop_key *key = &routes[count]->key;
        if (!is_configured(key->origin))
            continue;
        struct sf_statement route = {*prefix,
                                     SF_ROUTE_OBJECT,
                                     SF_ADD,
                                     key->metric,
                                     vrf->name,
                                     value_of(capture, routes[count], prefix),
                                     .origin = key->origin};
        if (!(route.value || sf_fail_memory(error)) ||
            !sf_config_add(capture->config, &route, error))
            return false;
    }
    return true;
}

static bool add_neighbor(struct capture *capture, struct sf_error *error)
{
    const struct sf_neighbor *neighbor = NULL;
    while (!neighbor && capture->next < SF_MAX_NEIGHBORS)
        neighbor = capture->router->neighbors.by_slot[capture->next++];
    if (!neighbor) {
        capture->next = 0;
        capture->stage = add_routes;
        sf_walk_begin(&capture->walk, capture->vrfs[0]->rib->fib, NULL);
        return true;
    }
    if (neighbor->state != SF_NEIGHBOR_PERMANENT || !is_configured(neighbor->origin) ||
        !neighbor->is_listed)
        return true;
    const char *port = neighbor->port->request.name;
    sf_print_neighbor(capture->scratch.out, &neighbor->address, neighbor->mac, port);
    return add_printed(capture,
                       (struct sf_statement){.prefix.address = neighbor->address,
                                             .kind = SF_NEIGHBOR_OBJECT,
                                             .name = port,
                                             .origin = neighbor->origin},
                       error);
}

static bool add_sflow(struct capture *capture, struct sf_error *error)
{
    const struct sf_sflow *sflow = &capture->router->sflow;
    capture->stage = add_neighbor;
    if (sflow->settings.collector.family == SF_NO_FAMILY)
        return true;
    sf_print_sflow(capture->scratch.out, &sflow->settings);
    return add_printed(
        capture,
        (struct sf_statement){.kind = SF_SFLOW_OBJECT, .name = "", .origin = sflow->origin}, error);
}

/* With all its addresses at once, since Linux may add or delete some between two steps. */
static bool add_port(struct capture *capture, struct sf_error *error)
{
    const struct sf_interface *port = capture->port;
    if (!port) {
        capture->next = 0;
        capture->stage = add_sflow;
        return true;
    }
    capture->port = TAILQ_NEXT(port, in_list);
    struct sf_statement statement = {
        .kind = SF_PORT_OBJECT, .name = port->request.name, .origin = port->origin};
    sf_print_port(capture->scratch.out, &port->request);
    bool added = add_printed(capture, statement, error);
    for (unsigned i = 0; added && i < port->address_count; i++) {
        if (!is_configured(port->addresses[i].origin))
            continue;
        statement.kind = SF_ADDRESS_OBJECT;
        statement.prefix = port->addresses[i].prefix;
        statement.origin = port->addresses[i].origin;
        sf_print_address(capture->scratch.out, "add", &statement.prefix, statement.name);
        added = add_printed(capture, statement, error);
    }
    return added;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp((*(const struct sf_vrf *const *)a)->name,
                  (*(const struct sf_vrf *const *)b)->name);
}

static bool add_vrf(struct capture *capture, struct sf_error *error)
{
    if (capture->next == capture->router->vrfs.count) {
        qsort(capture->vrfs, capture->next, sizeof(capture->vrfs[0]), compare_names);
        capture->port = TAILQ_FIRST(&capture->router->ports.list);
        capture->stage = add_port;
        return true;
    }
    const struct sf_vrf *vrf = capture->vrfs[capture->next++];
    struct sf_vrf_request request = sf_vrf_request_of(vrf);
    sf_print_vrf(capture->scratch.out, &request);
    return add_printed(
        capture,
        (struct sf_statement){.kind = SF_VRF_OBJECT, .name = vrf->name, .origin = vrf->origin},
        error);
}

/* Takes all the room at once, since growing a long list would take the control thread too long. */
static bool begin(struct capture *capture, struct sf_error *error)
{
    const struct sf_router *router = capture->router;
    size_t most = 1 /* for sFlow */ + router->neighbors.count + sf_mrib_stream_count(router->mrib);
    unsigned count = 0;
    const struct sf_vrf *vrf;
    SF_FOR_EACH_VRF(vrf, &router->vrfs) {
        capture->vrfs[count++] = vrf;
        most += 1 + vrf->rib->count;
    }
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &router->ports.list, in_list)
        most += 1 + port->address_count;
    capture->stage = add_vrf;
    return sf_command_text_open(&capture->scratch, error) &&
           sf_config_reserve(capture->config, most, error);
}

static enum sf_progress take_step(struct sf_job *job, struct sf_error *error)
{
    struct capture *capture = (struct capture *)job;
    /* Until a deleted port has left, some routes still name it. */
    if (sf_ports_are_leaving(&capture->router->ports))
        return SF_WAITING;
    for (unsigned long began = sf_step_begin(); sf_step_has_time(began);) {
        if (!capture->stage(capture, error))
            return SF_FAILED;
        if (!capture->stage)
            return SF_DONE;
    }
    return SF_WORKING;
}

static void destroy(struct sf_job *job)
{
    sf_command_text_close(&((struct capture *)job)->scratch);
    free(job);
}

struct sf_job *sf_capture_start(struct sf_router *router, struct sf_config *config,
                                struct sf_error *error)
{
    struct capture *capture = sf_job_create(sizeof(*capture), take_step, destroy, error);
    if (!capture)
        return NULL;
    capture->router = router;
    capture->config = config;
    capture->stage = begin;
    return &capture->job;
}
