/* port add, port set and port del. */
#include "control/commands/effects.h"
#include "control/commands/handlers.h"
#include "control/commands/port_words.h"
#include "control/router/lifecycle.h"
#include "control/router/opening.h"
#include "control/router/reconfig.h"

/* One missing NIC must not keep the router from starting. */
static bool may_wait(const struct sf_request *request)
{
    return request->may_wait || request->origin == SF_FROM_CONFIG;
}

bool sf_do_port_add(struct sf_request *request, struct sf_error *error)
{
    struct sf_port_request port;
    if (!sf_parse_port(request, &port, error) ||
        !sf_vrfs_named(&request->router->vrfs, port.vrf, error))
        return false;
    if (request->restoring && sf_ports_find(&request->router->ports, port.name))
        return true;
    sf_print_port(request->effect, &port);
    request->job = sf_open_port(request->router, &port, request->origin, may_wait(request), error);
    return request->job != NULL;
}

static bool has_already(const struct sf_interface *port, const struct sf_port_request *wanted)
{
    /* In a replay, a port that says no MTU has no limit. */
    return sf_port_request_compare(&port->request, wanted) == SF_PORT_SAME &&
           (port->default_mtu == SF_DEFAULT_MTU || port->request.mtu == wanted->mtu);
}

/* Even where ports are on demand, since a mistyped name would then change nothing in silence. */
static struct sf_interface *existing_port(const struct sf_request *request, struct sf_error *error)
{
    struct sf_ports *ports = &request->router->ports;
    const char *name = request->arguments[0];
    if (!ports->on_demand || sf_ports_find(ports, name))
        return sf_ports_named(ports, name, error);
    sf_error_set_as(error, SF_NOT_FOUND, "there is no port \"%s\"", name);
    return NULL;
}

bool sf_do_port_set(struct sf_request *request, struct sf_error *error)
{
    struct sf_interface *port = existing_port(request, error);
    if (!port || !sf_check_not_changing(port, error))
        return false;
    struct sf_port_request wanted = port->request;
    if (!sf_parse_port_changes(request, &wanted, error))
        return false;
    request->unchanged = has_already(port, &wanted);
    if (request->unchanged)
        return true;
    sf_print_port(request->effect, &wanted);
    port->origin = request->origin;
    request->job = sf_reconfigure_port(request->router, port, &wanted, may_wait(request), error);
    return request->job != NULL;
}

bool sf_do_port_del(struct sf_request *request, struct sf_error *error)
{
    if (request->count != 1)
        return sf_fail_usage(request->command, error);
    struct sf_interface *port = existing_port(request, error);
    if (!port)
        return request->restoring;
    if (request->effect)
        fprintf(request->effect, "port del %s", port->request.name);
    request->job = sf_router_delete_port(request->router, port, error);
    request->in_force = request->job != NULL;
    return request->in_force;
}
