#include "control/router/opening.h"

#include <stdlib.h>

#include <rte_ether.h>

#include "tables/random.h"

struct opening {
    struct sf_job job;
    struct sf_router *router;
    struct sf_port_request request;
    enum sf_origin origin;
    bool may_wait;
    struct sf_port_parts parts; /* until the port has them */
    struct sf_vrf *vrf;         /* held from when it is found */
    struct sf_job *making_twin;
};

/* Not a member's own, which would change with the members that are there at the start. */
static void make_up_bond_mac(const struct sf_router *router, const struct sf_port_request *port,
                             uint8_t mac[SF_MAC_SIZE])
{
    uint64_t bits = sf_mix(sf_port_identity(router->identity, port));
    memcpy(mac, &bits, SF_MAC_SIZE);
    mac[0] = (mac[0] & ~RTE_ETHER_GROUP_ADDR) | RTE_ETHER_LOCAL_ADMIN_ADDR;
}

struct sf_device_request sf_device_request_of(struct sf_router *router,
                                              const struct sf_port_request *port)
{
    struct sf_device_request request = {.jobs = router->jobs,
                                        .mtu = port->mtu ? port->mtu : SF_DEFAULT_MTU,
                                        .speaks_lacp = port->bond == SF_BOND_LACP,
                                        .has_mac = port->has_mac || port->bond,
                                        .link = port->link_settings,
                                        .shut = port->down};
    snprintf(request.label, sizeof(request.label), "%s", port->name);
    memcpy(request.device, port->device, sizeof(request.device));
    memcpy(request.mac, port->mac, SF_MAC_SIZE);
    if (port->bond && !port->has_mac)
        make_up_bond_mac(router, port, request.mac);
    return request;
}

static bool open_lower(struct opening *opening, struct sf_error *error)
{
    const struct sf_port_request *port = &opening->request;
    struct sf_device_request request = sf_device_request_of(opening->router, port);
    opening->parts.lower = sf_lower_open(opening->router->engine, &request, port->bond, error);
    return opening->parts.lower != NULL;
}

static bool add(struct opening *opening, struct sf_error *error)
{
    struct sf_router *router = opening->router;
    const struct sf_lower_device *lower = opening->parts.lower;
    bool sets_salt = !router->has_flow_salt;
    if (sets_salt)
        sf_router_set_flow_salt(router,
                                sf_port_identity(router->identity, &opening->request) >> 32);
    if (!sf_ports_add(&router->ports, &opening->request, opening->parts, opening->origin, error)) {
        router->has_flow_salt = !sets_salt;
        return false;
    }
    opening->parts = (struct sf_port_parts){0};
    for (unsigned i = 0; lower && i < lower->count; i++)
        sf_lower_log_absence(lower, lower->devices[i]);
    return true;
}

static enum sf_progress await_lower(struct opening *opening, struct sf_error *error)
{
    if (opening->router->ports.offline || !*opening->request.device)
        return SF_DONE;
    if (!opening->parts.lower) {
        sf_reclaimer_poll(opening->router->engine->reclaimer);
        if (!sf_devices_reap(false)) /* one that is still closing may be this very device */
            return SF_WAITING;
        if (!open_lower(opening, error))
            return SF_FAILED;
    }

    sf_lower_poll(opening->parts.lower);
    if (sf_lower_find(opening->parts.lower, SF_DEVICE_OPENING))
        return SF_WAITING;
    const struct sf_open_device *failed = sf_lower_find(opening->parts.lower, SF_DEVICE_REFUSED);
    if (!failed && !opening->may_wait)
        failed = sf_lower_find(opening->parts.lower, SF_DEVICE_ABSENT);
    if (!failed)
        return SF_DONE;
    *error = failed->status.reason;
    error->code = SF_DEVICE_FAILED;
    return SF_FAILED;
}

/* The VRF is looked for only now, since it may have gone while the device was opened. */
static bool join_vrf(struct opening *opening, struct sf_error *error)
{
    const struct sf_host *host = &opening->router->host;
    opening->vrf = sf_vrfs_named(&opening->router->vrfs, opening->request.vrf, error);
    if (!opening->vrf)
        return false;
    opening->vrf->joining++;
    opening->parts.vrf = opening->vrf->number;
    if (!host->twins || !*opening->request.tap)
        return true;
    opening->making_twin = host->make_twin(host->twins, opening->request.tap, opening->vrf,
                                           &opening->parts.twin, error);
    return opening->making_twin != NULL;
}

static enum sf_progress step(struct sf_job *job, struct sf_error *error)
{
    struct opening *opening = (struct opening *)job;
    enum sf_progress progress = opening->vrf ? SF_DONE : await_lower(opening, error);
    if (progress == SF_DONE && !opening->vrf)
        progress = sf_done_if(join_vrf(opening, error));
    if (progress == SF_DONE && opening->making_twin)
        progress = opening->making_twin->step(opening->making_twin, error);
    return progress == SF_DONE ? sf_done_if(add(opening, error)) : progress;
}

static void destroy(struct sf_job *job)
{
    struct opening *opening = (struct opening *)job;
    const struct sf_host *host = &opening->router->host;
    sf_job_destroy(opening->making_twin);
    if (opening->parts.twin)
        host->delete_twin(host->twins, opening->parts.twin);
    if (opening->vrf)
        opening->vrf->joining--;
    sf_lower_close(opening->parts.lower);
    free(opening);
}

struct sf_job *sf_open_port(struct sf_router *router, const struct sf_port_request *request,
                            enum sf_origin origin, bool may_wait, struct sf_error *error)
{
    struct opening *opening = sf_ports_check(&router->ports, request, error)
                                  ? sf_job_create(sizeof(*opening), step, destroy, error)
                                  : NULL;
    if (!opening)
        return NULL;
    *opening = (struct opening){opening->job, router, *request, origin, .may_wait = may_wait};
    return &opening->job;
}
