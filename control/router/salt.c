#include "control/router/salt.h"

#include "control/router/identity.h"

static void hear(void *context, const struct sf_event *event)
{
    struct sf_salt *salt = context;
    if (event->kind == SF_PORT_ADDED && !salt->settled)
        sf_salt_set(salt, sf_port_identity(&event->port->request) >> 32);
}

void sf_salt_init(struct sf_salt *salt, struct sf_ports *ports)
{
    salt->forwarding = ports->engine->forwarding;
    salt->settled = ports->offline;
    sf_events_join(ports->events, &salt->listener, hear, salt);
}

void sf_salt_set(struct sf_salt *salt, uint32_t value)
{
    salt->forwarding->flow_salt = value;
    salt->settled = true;
}
