#include "control/router/opening.h"

#include <stdlib.h>

#include <rte_ether.h>

#include "control/router/identity.h"
#include "tables/random.h"

struct opening {
    struct sf_job job;
    struct sf_jobs *jobs;
    struct sf_ports *ports;
    struct sf_port_request request;
    enum sf_origin origin;
    bool may_wait;
    struct sf_lower_device *lower; /* until the port has it */
};

/* Not a member's own, which would change with the members that are there at the start. */
static void make_up_bond_mac(const struct sf_port_request *port, uint8_t mac[SF_MAC_SIZE])
{
    uint64_t bits = sf_mix(sf_port_identity(port));
    memcpy(mac, &bits, SF_MAC_SIZE);
    mac[0] = (mac[0] & ~RTE_ETHER_GROUP_ADDR) | RTE_ETHER_LOCAL_ADMIN_ADDR;
}

static bool open_lower(struct opening *opening, struct sf_error *error)
{
    const struct sf_port_request *port = &opening->request;
    struct sf_device_request request = {.jobs = opening->jobs,
                                        .mtu = port->mtu ? port->mtu : SF_DEFAULT_MTU,
                                        .has_mac = port->has_mac || port->bond};
    snprintf(request.label, sizeof(request.label), "%s", port->name);
    memcpy(request.device, port->device, sizeof(request.device));
    memcpy(request.mac, port->mac, SF_MAC_SIZE);
    if (port->bond && !port->has_mac)
        make_up_bond_mac(port, request.mac);
    opening->lower = sf_lower_open(opening->ports->engine, &request, port->bond, error);
    return opening->lower != NULL;
}

static enum sf_progress add(struct opening *opening, struct sf_error *error)
{
    struct sf_lower_device *lower = opening->lower;
    opening->lower = NULL;
    if (!sf_ports_add(opening->ports, &opening->request, lower, opening->origin, error))
        return SF_FAILED;
    for (unsigned i = 0; lower && i < lower->count; i++)
        sf_lower_log_absence(lower, lower->devices[i]);
    return SF_DONE;
}

static enum sf_progress step(struct sf_job *job, struct sf_error *error)
{
    struct opening *opening = (struct opening *)job;
    if (opening->ports->offline || !*opening->request.device)
        return add(opening, error);
    if (!opening->lower) {
        if (!sf_devices_reap(false)) /* one that is still closing may be this very device */
            return SF_WAITING;
        if (!open_lower(opening, error))
            return SF_FAILED;
    }

    sf_lower_poll(opening->lower);
    if (sf_lower_find(opening->lower, SF_DEVICE_OPENING))
        return SF_WAITING;
    const struct sf_open_device *failed = sf_lower_find(opening->lower, SF_DEVICE_REFUSED);
    if (!failed && !opening->may_wait)
        failed = sf_lower_find(opening->lower, SF_DEVICE_ABSENT);
    if (!failed)
        return add(opening, error);
    *error = failed->status.reason;
    return SF_FAILED;
}

static void destroy(struct sf_job *job)
{
    struct opening *opening = (struct opening *)job;
    sf_lower_close(opening->lower);
    free(opening);
}

struct sf_job *sf_open_port(struct sf_jobs *jobs, struct sf_ports *ports,
                            const struct sf_port_request *request, enum sf_origin origin,
                            bool may_wait, struct sf_error *error)
{
    struct opening *opening = sf_ports_check(ports, request, error)
                                  ? sf_job_create(sizeof(*opening), step, destroy, error)
                                  : NULL;
    if (!opening)
        return NULL;
    *opening = (struct opening){opening->job, jobs, ports, *request, origin, may_wait, NULL};
    return &opening->job;
}
