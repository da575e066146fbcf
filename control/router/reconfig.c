/* All that can fail is done first, beside the port or while it is stopped, and can be undone. The
 * last stage then makes the change in one step. What needs no traffic to stop comes first, so that
 * most refusals cost no packet. */
#include "control/router/reconfig.h"

#include <stdlib.h>

#include "control/publish/publish.h"
#include "control/router/connected.h"
#include "control/router/lifecycle.h"
#include "control/router/member_change.h"
#include "control/router/opening.h"

struct reconfig {
    struct sf_job job;
    struct sf_router *router;
    struct sf_interface *port; /* NULL once the job has let go of it */
    struct sf_port_request wanted;
    unsigned effects;
    bool may_wait;
    unsigned stage;

    struct sf_vrf *vrf; /* that the port is to be in; held */
    struct sf_job *asking_host;
    struct sf_twin *twin; /* a new one, until the port has it */
    struct sf_member_change members;
    struct sf_grace grace;
    struct sf_device_request devices_before, devices_wanted;
    bool has_restarted;  /* the devices, so they have `devices_wanted` */
    uint32_t were_there; /* a bit for each device, before that */
    bool has_failed;
    struct sf_error failure;
};

static bool moves(const struct reconfig *reconfig)
{
    return reconfig->vrf->number != reconfig->port->vrf;
}

/* What the devices are known to refuse, so that a slip of the keyboard costs no link. */
static bool check_link_settings(const struct reconfig *reconfig, struct sf_error *error)
{
    const struct sf_lower_device *lower = reconfig->port->lower;
    for (unsigned i = 0; lower && i < lower->count; i++) {
        const char *device = lower->devices[i]->given.text;
        const struct sf_link_limits *limits = &sf_device_facts(lower->devices[i])->limits;
        if (*limits->driver && sf_device_list_has(reconfig->wanted.device, device) &&
            !sf_link_settings_check(&reconfig->wanted.link_settings, limits, error)) {
            sf_error_locate(error, "%s", device);
            return false;
        }
    }
    return true;
}

static enum sf_progress prepare_twin(struct reconfig *reconfig, struct sf_error *error)
{
    const struct sf_host *host = &reconfig->router->host;
    const char *name = reconfig->wanted.tap;
    bool is_new = reconfig->effects & SF_REPLACES_TWIN;
    if (!host->twins || !*name || !(is_new || moves(reconfig)))
        return SF_DONE;
    if (!reconfig->asking_host)
        reconfig->asking_host =
            is_new ? host->make_twin(host->twins, name, reconfig->vrf, &reconfig->twin, error)
                   : host->prepare_vrf(host->twins, reconfig->vrf, error);
    struct sf_job *job = reconfig->asking_host;
    return job ? job->step(job, error) : SF_FAILED;
}

static enum sf_progress open_members(struct reconfig *reconfig, struct sf_error *error)
{
    if (!reconfig->members.lower)
        return SF_DONE;
    return sf_member_change_open(&reconfig->members, &reconfig->devices_wanted, reconfig->may_wait,
                                 error);
}

static enum sf_progress drain_members(struct reconfig *reconfig, struct sf_error *error)
{
    (void)error;
    sf_router_follow_port(reconfig->router, reconfig->port, false);
    return sf_member_change_drain(&reconfig->members) ? SF_DONE : SF_WAITING;
}

/* A port that only moves stays up, and its device keeps what comes in meanwhile. */
static enum sf_progress stop_traffic(struct reconfig *reconfig, struct sf_error *error)
{
    struct sf_interface *port = reconfig->port;
    bool stops = reconfig->effects & (SF_STOPS_PORT | SF_RESTARTS_DEVICE);
    if (!stops && !moves(reconfig))
        return SF_DONE;
    if (!port->is_deaf) {
        port->is_deaf = true;
        port->is_stopped = stops;
        sf_router_follow_port(reconfig->router, port, false);
    }
    return sf_grace_step(&reconfig->grace, port->engine, error);
}

static bool devices_have_settled(const struct reconfig *reconfig)
{
    struct sf_interface *port = reconfig->port;
    sf_router_follow_port(reconfig->router, port, false);
    return !port->lower || !sf_lower_find(port->lower, SF_DEVICE_CHANGING);
}

/* A device that was absent before may stay so, and gets the settings when it comes. */
static bool check_devices(const struct reconfig *reconfig, struct sf_error *error)
{
    const struct sf_lower_device *lower = reconfig->port->lower;
    if (sf_same_device_settings(&reconfig->devices_before, &reconfig->devices_wanted))
        return true;
    for (unsigned i = 0; i < lower->count; i++) {
        const struct sf_device_status *status = &lower->devices[i]->status;
        if (status->state == SF_DEVICE_ABSENT && !(reconfig->members.leaving >> i & 1) &&
            (status->is_mistaken || reconfig->were_there >> i & 1)) {
            *error = status->reason;
            error->code = SF_DEVICE_FAILED;
            return false;
        }
    }
    return true;
}

static enum sf_progress restart_devices(struct reconfig *reconfig, struct sf_error *error)
{
    struct sf_lower_device *lower = reconfig->port->lower;
    if (!lower || !(reconfig->effects & SF_RESTARTS_DEVICE))
        return SF_DONE;
    if (!reconfig->has_restarted) {
        for (unsigned i = 0; i < lower->count; i++)
            reconfig->were_there |= (uint32_t)sf_device_is_there(lower->devices[i]) << i;
        sf_lower_change(lower, &reconfig->devices_wanted);
        reconfig->has_restarted = true;
    }
    return devices_have_settled(reconfig) ? sf_done_if(check_devices(reconfig, error)) : SF_WAITING;
}

static void change_vrf_and_twin(struct reconfig *reconfig)
{
    const struct sf_host *host = &reconfig->router->host;
    struct sf_interface *port = reconfig->port;
    bool has_moved = moves(reconfig), replaces = reconfig->effects & SF_REPLACES_TWIN;
    if (has_moved) {
        port->ports->count_in_vrf[port->vrf]--;
        port->vrf = reconfig->vrf->number;
        port->ports->count_in_vrf[port->vrf]++;
        sf_publish_port_vrf(port->engine, port->number, port->vrf);
    }
    if (replaces) {
        if (port->twin)
            host->delete_twin(host->twins, port->twin);
        port->twin = reconfig->twin;
        reconfig->twin = NULL;
        if (port->twin)
            port->twin->port = port;
    } else if (port->twin && has_moved) {
        host->join_vrf(host->twins, port);
    }
}

static void publish_settings(struct sf_router *router, struct sf_interface *link)
{
    /* A link comes before its VLANs. */
    for (struct sf_interface *port = link; port; port = TAILQ_NEXT(port, in_list)) {
        if (port != link && port->parent != link)
            continue;
        unsigned mtu = port->shared->mtu;
        sf_interface_publish_settings(port);
        if (port == link || mtu != port->shared->mtu)
            sf_announce(&router->events, (struct sf_event){SF_PORT_CHANGED, .port = port});
    }
}

static void let_go(struct reconfig *reconfig, bool asks_new_mac)
{
    struct sf_interface *port = reconfig->port;
    port->is_changing = port->is_deaf = port->is_stopped = false;
    sf_router_follow_port(reconfig->router, port, asks_new_mac);
    reconfig->port = NULL;
}

static bool changes_mac(const struct sf_port_request *from, const struct sf_port_request *to)
{
    return from->has_mac != to->has_mac || memcmp(from->mac, to->mac, SF_MAC_SIZE) != 0;
}

/* Checked again, since other ports may have changed while the job waited. */
static enum sf_progress commit(struct reconfig *reconfig, struct sf_error *error)
{
    struct sf_router *router = reconfig->router;
    struct sf_interface *port = reconfig->port;
    if (!sf_ports_check_change(port, &reconfig->wanted, error) ||
        (moves(reconfig) &&
         !sf_connected_move(sf_vrf_of(router, port), reconfig->vrf, port, error)))
        return SF_FAILED;

    bool asks_new_mac = changes_mac(&port->request, &reconfig->wanted);
    port->request = reconfig->wanted;
    change_vrf_and_twin(reconfig);
    sf_member_change_commit(&reconfig->members);
    publish_settings(router, port);
    let_go(reconfig, asks_new_mac);
    return SF_DONE;
}

static void undo(struct reconfig *reconfig)
{
    sf_member_change_abandon(&reconfig->members);
    if (reconfig->has_restarted)
        sf_lower_change(reconfig->port->lower, &reconfig->devices_before);
    reconfig->has_restarted = false;
}

static enum sf_progress step(struct sf_job *job, struct sf_error *error)
{
    static enum sf_progress (*const stages[])(struct reconfig *, struct sf_error *) = {
        prepare_twin, open_members, drain_members, stop_traffic, restart_devices, commit};
    struct reconfig *reconfig = (struct reconfig *)job;
    while (!reconfig->has_failed) {
        enum sf_progress progress = stages[reconfig->stage](reconfig, &reconfig->failure);
        if (!sf_is_over(progress) || (progress == SF_DONE && ++reconfig->stage == RTE_DIM(stages)))
            return progress;
        reconfig->has_failed = progress == SF_FAILED;
    }
    undo(reconfig);
    /* So that the port works again by the time that the refusal is heard. */
    if (reconfig->were_there && !devices_have_settled(reconfig))
        return SF_WAITING;
    let_go(reconfig, false);
    *error = reconfig->failure;
    return SF_FAILED;
}

static void destroy(struct sf_job *job)
{
    struct reconfig *reconfig = (struct reconfig *)job;
    const struct sf_host *host = &reconfig->router->host;
    if (reconfig->port) {
        undo(reconfig);
        let_go(reconfig, false);
    }
    sf_job_destroy(reconfig->asking_host);
    if (reconfig->twin)
        host->delete_twin(host->twins, reconfig->twin);
    reconfig->vrf->joining--;
    free(reconfig);
}

static void plan_devices(struct reconfig *reconfig)
{
    const struct sf_interface *port = reconfig->port;
    reconfig->devices_before = port->lower->request;
    reconfig->devices_wanted = sf_device_request_of(reconfig->router, &reconfig->wanted);
    /* The address that is made up for a bond depends on its members, but must not follow them. */
    if (!changes_mac(&port->request, &reconfig->wanted))
        memcpy(reconfig->devices_wanted.mac, reconfig->devices_before.mac, SF_MAC_SIZE);
    if (strcmp(port->request.device, reconfig->wanted.device) != 0)
        reconfig->members.lower = port->lower;
}

struct sf_job *sf_reconfigure_port(struct sf_router *router, struct sf_interface *port,
                                   const struct sf_port_request *wanted, bool may_wait,
                                   struct sf_error *error)
{
    if (!sf_check_not_changing(port, error))
        return NULL;
    if (sf_port_request_compare(&port->request, wanted) == SF_PORT_REPLACED) {
        sf_error_set(error,
                     "%s cannot change its device, a device's arguments, its link, its VLAN or its "
                     "bond mode in place; use `port del` and `port add`",
                     port->request.name);
        return NULL;
    }
    struct reconfig plan = {.router = router,
                            .port = port,
                            .wanted = *wanted,
                            .effects = sf_port_request_effects(&port->request, wanted),
                            .may_wait = may_wait,
                            .vrf = sf_vrfs_named(&router->vrfs, wanted->vrf, error)};
    struct reconfig *reconfig =
        plan.vrf && sf_ports_check_change(port, wanted, error) && check_link_settings(&plan, error)
            ? sf_job_create(sizeof(*reconfig), step, destroy, error)
            : NULL;
    if (!reconfig)
        return NULL;
    plan.job = reconfig->job;
    *reconfig = plan;
    if (port->lower)
        plan_devices(reconfig);
    reconfig->vrf->joining++;
    port->is_changing = true;
    return &reconfig->job;
}
