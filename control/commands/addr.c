#include "control/commands/effects.h"
#include "control/commands/handlers.h"
#include "control/commands/reply.h"
#include "control/route_files/address.h"
#include "control/router/addresses.h"
#include "control/router/lifecycle.h"

/* ADDRESS/LENGTH dev PORT */
static struct sf_interface *parse(const struct sf_request *request, struct sf_prefix *address,
                                  struct sf_error *error)
{
    struct sf_keyword given[] = {{"dev", .required = true}, {0}};
    if (!sf_take_keywords(request, 1, given, error) ||
        !sf_parse_port_address(request->arguments[0], address, error))
        return NULL;
    return sf_ports_named(&request->router->ports, given[0].value, error);
}

bool sf_do_addr_add(struct sf_request *request, struct sf_error *error)
{
    struct sf_prefix address;
    struct sf_interface *port = parse(request, &address, error);
    if (!port)
        return false;
    const struct sf_port_address *known = sf_address_find(port, &address);
    if (request->restoring && known && known->origin != SF_FROM_KERNEL)
        return true;
    sf_print_address(request->effect, "add", &address, port->request.name);
    return sf_router_add_address(request->router, port, &address, request->origin, error);
}

bool sf_do_addr_del(struct sf_request *request, struct sf_error *error)
{
    struct sf_prefix address;
    struct sf_interface *port = parse(request, &address, error);
    if (request->restoring && (!port || !sf_address_find(port, &address)))
        return true;
    if (port)
        sf_print_address(request->effect, "del", &address, port->request.name);
    return port && sf_router_delete_address(request->router, port, &address, error);
}

static json_t *with_address(json_t *list, const struct sf_interface *port,
                            const struct sf_prefix *address, const char *origin)
{
    return sf_json_appended(list,
                            json_pack("{s:s, s:s, s:s}", "address", sf_prefix_text(address).text,
                                      "port", port->request.name, "origin", origin));
}

static json_t *address_rows(const struct sf_interface *port)
{
    json_t *list = json_array();
    for (unsigned i = 0; i < port->address_count; i++)
        list = with_address(list, port, &port->addresses[i].prefix,
                            sf_origin_name(port->addresses[i].origin));
    return with_address(list, port, &(struct sf_prefix){port->link_local, 64}, "automatic");
}

bool sf_do_addr_show(struct sf_request *request, struct sf_error *error)
{
    return sf_reply_by_port(request, json_object(), "addresses", address_rows, error);
}
