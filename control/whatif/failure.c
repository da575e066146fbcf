#include "control/whatif/failure.h"

#include "control/router/lifecycle.h"

static bool is_named_after(const struct sf_port_request *port, const char *link)
{
    size_t length = strlen(link);
    if (*port->device || strncmp(port->name, link, length) != 0 || port->name[length] != '.')
        return false;
    const char *unit = port->name + length + 1;
    return *unit && !unit[strspn(unit, "0123456789")];
}

bool sf_is_on_link(const struct sf_interface *port, const char *link)
{
    const struct sf_port_request *request = &port->request;
    return strcmp(request->name, link) == 0 ||
           (port->parent ? strcmp(request->link, link) == 0 : is_named_after(request, link));
}

void sf_set_link(struct sf_router *router, const char *link, bool up)
{
    struct sf_interface *port;
    TAILQ_FOREACH(port, &router->ports.list, in_list) {
        if (!sf_is_on_link(port, link) || (port->parent && sf_is_on_link(port->parent, link)))
            continue;
        port->is_held = !up;
        sf_router_follow_port(router, port, false);
    }
}

/* As in `port set`, a device's arguments may be left out. */
static bool is_device(const char *device, const char *name)
{
    if (strchr(name, ','))
        return strcmp(device, name) == 0;
    return strcmp(sf_device_name(device).text, sf_device_name(name).text) == 0;
}

static unsigned count_cut_devices(const struct sf_interface *port, const char *const *names,
                                  unsigned count)
{
    unsigned cut = 0;
    char device[SF_DEVICE_STRING_SIZE];
    for (const char *rest = port->request.device; sf_device_list_next(&rest, device);) {
        bool is_named = false;
        for (unsigned i = 0; i < count; i++)
            is_named |= is_device(device, names[i]);
        cut += is_named;
    }
    return cut;
}

static bool check_name(const struct sf_router *router, const char *name, struct sf_error *error)
{
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &router->ports.list, in_list)
        if (sf_is_on_link(port, name) || count_cut_devices(port, &name, 1) > 0)
            return true;
    return sf_fail(
        error, "there is no port or device \"%.60s\" to fail; --fail-each lists the ports", name);
}

bool sf_cut_links(struct sf_router *router, const char *const *names, unsigned count,
                  struct sf_error *error)
{
    for (unsigned i = 0; i < count; i++) {
        if (!check_name(router, names[i], error))
            return false;
        sf_set_link(router, names[i], false);
    }
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &router->ports.list, in_list) {
        const struct sf_port_request *request = &port->request;
        unsigned members = sf_device_list_count(request->device);
        unsigned left = members - count_cut_devices(port, names, count);
        if (left < members && left < RTE_MAX(request->min_links, 1U))
            sf_set_link(router, request->name, false);
        else if (left < members && sf_port_is_up(port->shared))
            sf_log("%s stays up, with %u of its %u members", request->name, left, members);
    }
    return true;
}
