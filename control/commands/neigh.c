#include "control/commands/effects.h"
#include "control/commands/handlers.h"
#include "control/commands/reply.h"
#include "control/route_files/address.h"

bool sf_do_neigh_add(struct sf_request *request, struct sf_error *error)
{
    struct sf_keyword given[] = {{"dev", .required = true}, {"lladdr", .required = true}, {0}};
    struct sf_address address;
    uint8_t mac[SF_MAC_SIZE];
    if (!sf_take_keywords(request, 1, given, error) ||
        !sf_parse_address(request->arguments[0], &address, error) ||
        !sf_parse_mac(given[1].value, mac, error))
        return false;
    struct sf_interface *port = sf_ports_named(&request->router->ports, given[0].value, error);
    if (!port)
        return false;
    struct sf_neighbors *neighbors = &request->router->neighbors;
    const struct sf_neighbor *known = sf_neighbor_find(neighbors, port, &address);
    request->unchanged = known && known->state == SF_NEIGHBOR_PERMANENT &&
                         known->origin != SF_FROM_KERNEL && !memcmp(known->mac, mac, sizeof(mac));
    sf_print_neighbor(request->effect, &address, mac, port->request.name);
    return sf_neighbor_set_static(neighbors, port, &address, mac, request->origin, error);
}

bool sf_do_neigh_del(struct sf_request *request, struct sf_error *error)
{
    /* As in iproute2, the line that added it also deletes it. */
    struct sf_keyword given[] = {{"dev", .required = true}, {.name = "lladdr"}, {0}};
    struct sf_address address;
    if (!sf_take_keywords(request, 1, given, error) ||
        !sf_parse_address(request->arguments[0], &address, error))
        return false;
    struct sf_interface *port = sf_ports_named(&request->router->ports, given[0].value, error);
    if (request->restoring &&
        (!port || !sf_neighbor_find(&request->router->neighbors, port, &address)))
        return true;
    if (port)
        sf_print_neighbor(request->effect, &address, NULL, port->request.name);
    return port && sf_neighbor_delete(&request->router->neighbors, port, &address, error);
}

bool sf_do_neigh_flush(struct sf_request *request, struct sf_error *error)
{
    struct sf_keyword given[] = {{.name = "dev"}, {0}};
    const struct sf_interface *port = NULL;
    if (!sf_take_keywords(request, 0, given, error) ||
        (given[0].value &&
         !(port = sf_ports_named(&request->router->ports, given[0].value, error))))
        return false;
    request->job = sf_neighbors_flush(&request->router->neighbors, port, error);
    return request->job != NULL;
}

static json_t *neighbor_rows(const struct sf_neighbor *neighbor)
{
    struct sf_short_text mac = sf_mac_text(neighbor->mac);
    return json_pack("[{s:s, s:s, s:s?, s:s}]", "address", sf_address_text(&neighbor->address).text,
                     "port", neighbor->port->request.name, "lladdr",
                     sf_neighbor_has_mac(neighbor) ? mac.text : NULL, "state",
                     sf_neighbor_state_name(neighbor->state));
}

bool sf_do_neigh_show(struct sf_request *request, struct sf_error *error)
{
    return sf_reply_by_neighbor(request, json_object(), "neighbors", neighbor_rows, error);
}
