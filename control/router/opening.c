#include "control/router/opening.h"

#include <stdlib.h>

struct opening {
    struct sf_job job;
    struct sf_ports *ports;
    struct sf_port_request request;
    enum sf_origin origin;
    bool may_wait;
    struct sf_open_device *device; /* until the port has it */
};

static bool open_device(struct opening *opening, struct sf_error *error)
{
    const struct sf_port_request *port = &opening->request;
    struct sf_device_request request = {.mtu = port->mtu ? port->mtu : SF_DEFAULT_MTU,
                                        .has_mac = port->has_mac};
    snprintf(request.label, sizeof(request.label), "%s", port->name);
    memcpy(request.device, port->device, sizeof(request.device));
    memcpy(request.mac, port->mac, SF_MAC_SIZE);
    opening->device = sf_device_open(opening->ports->engine, request, error);
    return opening->device != NULL;
}

static enum sf_progress add(struct opening *opening, struct sf_error *error)
{
    struct sf_open_device *device = opening->device;
    opening->device = NULL;
    if (!sf_ports_add(opening->ports, &opening->request, device, opening->origin, error))
        return SF_FAILED;
    if (device && device->status.state == SF_DEVICE_ABSENT)
        sf_log("%s: absent: %s", opening->request.name, device->status.reason.message);
    return SF_DONE;
}

static enum sf_progress step(struct sf_job *job, struct sf_error *error)
{
    struct opening *opening = (struct opening *)job;
    if (opening->ports->offline || !*opening->request.device)
        return add(opening, error);
    if (!opening->device) {
        if (!sf_devices_reap(false)) /* one that is still closing may be this very device */
            return SF_WAITING;
        if (!open_device(opening, error))
            return SF_FAILED;
    }

    sf_device_poll(opening->device);
    const struct sf_steward_report *status = &opening->device->status;
    if (status->state == SF_DEVICE_OPENING)
        return SF_WAITING;
    if (status->state == SF_DEVICE_RUNNING ||
        (status->state == SF_DEVICE_ABSENT && opening->may_wait))
        return add(opening, error);
    *error = status->reason;
    return SF_FAILED;
}

static void destroy(struct sf_job *job)
{
    struct opening *opening = (struct opening *)job;
    if (opening->device)
        sf_device_close(opening->device);
    free(opening);
}

struct sf_job *sf_open_port(struct sf_ports *ports, const struct sf_port_request *request,
                            enum sf_origin origin, bool may_wait, struct sf_error *error)
{
    struct opening *opening = sf_ports_check(ports, request, error)
                                  ? sf_job_create(sizeof(*opening), step, destroy, error)
                                  : NULL;
    if (!opening)
        return NULL;
    *opening = (struct opening){opening->job, ports, *request, origin, may_wait, NULL};
    return &opening->job;
}
