#include "control/router/interface.h"

#include <search.h>
#include <stdlib.h>

#include "control/router/neighbor.h"
#include "control/router/routes.h"
#include "tables/random.h"

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

struct sf_interface *sf_interface_find(const struct sf_router *router, const char *name)
{
    struct sf_interface *const *node = tfind(name, &router->ports_by_name, compare_names);
    return node ? *node : NULL;
}

struct sf_interface *sf_interface_numbered(const struct sf_router *router, unsigned number)
{
    struct sf_interface *port = router->ports[number];
    return port && !port->deleted ? port : NULL;
}

struct sf_interface *sf_interface_named(struct sf_router *router, const char *name,
                                        struct sf_error *error)
{
    struct sf_interface *port = sf_interface_find(router, name);
    if (port)
        return port;
    if (!router->ports_on_demand) {
        sf_error_set(error, "there is no port \"%s\"; `port add` makes one", name);
        return NULL;
    }
    if (!sf_check_port_name(name, error))
        return NULL;
    struct sf_port_request request = {0};
    snprintf(request.name, sizeof(request.name), "%s", name);
    return sf_interface_add(router, &request, SF_FROM_CONFIG, error);
}

static bool find_parent(struct sf_interface *port, struct sf_error *error)
{
    const struct sf_port_request *request = &port->request;
    struct sf_interface *parent = sf_interface_find(port->router, request->link), *other;
    if (!parent)
        return sf_fail(error, "there is no port \"%s\" to carry the VLAN", request->link);
    if (parent->parent)
        return sf_fail(error, "%s is itself a VLAN port, and tags do not nest", request->link);
    if (request->vlan < 1 || request->vlan > SF_VLAN_COUNT - 2)
        return sf_fail(error, "a VLAN is a number from 1 to %d", SF_VLAN_COUNT - 2);
    if (request->has_mac)
        return sf_fail(error, "a VLAN port has the MAC address of its link; set it there");
    if (request->mtu > parent->shared->mtu)
        return sf_fail(error, "%s has an MTU of only %u", request->link, parent->shared->mtu);
    TAILQ_FOREACH(other, &port->router->port_list, in_router)
        if (other->parent == parent && other->request.vlan == request->vlan)
            return sf_fail(error, "%s is VLAN %u on %s already", other->request.name, request->vlan,
                           request->link);
    port->parent = parent;
    return true;
}

static bool check_request(struct sf_interface *port, struct sf_error *error)
{
    static const uint8_t no_mac[SF_MAC_SIZE];
    const struct sf_port_request *request = &port->request;
    if (!sf_check_port_name(request->name, error))
        return false;
    if (sf_interface_find(port->router, request->name))
        return sf_fail(error, "there is a port \"%s\" already", request->name);
    if (request->mtu && (request->mtu < SF_MIN_MTU || request->mtu > SF_MAX_MTU))
        return sf_fail(error, "an MTU is from %d to %d", SF_MIN_MTU, SF_MAX_MTU);
    if (request->has_mac && (request->mac[0] & 1 || !memcmp(request->mac, no_mac, SF_MAC_SIZE)))
        return sf_fail(error, "a port's MAC address must be unicast and not zero");

    while (port->number < SF_MAX_PORTS && port->router->ports[port->number])
        port->number++;
    if (port->number == SF_MAX_PORTS)
        return sf_fail(error, "more than %d ports", SF_MAX_PORTS);
    return !*request->link || find_parent(port, error);
}

/* Offline, a port is 02:01:... and whoever it sends to is 02:02:... The rest comes from its name,
 * so that the order in which ports were made does not show in their packets. */
static void make_up_mac(uint8_t mac[SF_MAC_SIZE], uint8_t side, const char *name)
{
    uint64_t hash = 0;
    for (; *name; name++)
        hash = sf_mix(hash + (uint8_t)*name);
    memcpy(mac, (uint8_t[]){2, side, hash >> 24, hash >> 16, hash >> 8, hash}, SF_MAC_SIZE);
}

static bool attach(struct sf_interface *port, struct sf_error *error)
{
    const struct sf_port_request *request = &port->request;
    struct sf_router *router = port->router;
    struct sf_port *shared = port->shared = &router->forwarding->ports[port->number];
    *shared = (struct sf_port){.vlan = request->vlan};
    bool up = true;

    if (port->parent) {
        const struct sf_port *link = port->parent->shared;
        memcpy(shared->mac, link->mac, SF_MAC_SIZE);
        shared->mtu = request->mtu ? request->mtu : link->mtu;
        shared->device = link->device;
        up = sf_port_is_up(link);
    } else if (router->offline) {
        make_up_mac(shared->mac, 1, request->name);
        if (request->has_mac)
            memcpy(shared->mac, request->mac, SF_MAC_SIZE);
        shared->mtu = request->mtu ? request->mtu : SF_NO_MTU;
    } else {
        shared->mtu = request->mtu ? request->mtu : SF_DEFAULT_MTU;
        port->device = sf_device_open(router->engine, request->device,
                                      request->has_mac ? request->mac : NULL, shared->mtu, error);
        if (!port->device)
            return false;
        shared->device = &port->device->shared;
        shared->device->untagged_port = port->number;
        memcpy(shared->mac, shared->device->mac, SF_MAC_SIZE);
        up = sf_device_link_is_up(port->device);
    }

    uint8_t peer[SF_MAC_SIZE];
    make_up_mac(peer, 2, request->name);
    shared->unknown_neighbor =
        router->offline ? sf_adjacency_make(SF_ACTION_SEND, port->number, sf_mac_bits(peer))
                        : sf_adjacency_make(SF_ACTION_RESOLVE, port->number, 0);
    shared->device_slot = shared->device ? shared->device->slot : 0;
    sf_port_set_up(shared, up);
    return true;
}

/* RFC 4291, appendix A. */
static struct sf_address link_local_of(const uint8_t mac[SF_MAC_SIZE])
{
    return (struct sf_address){
        {0xfe, 0x80, [8] = mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]},
        SF_IPV6};
}

static void set_receiving(struct sf_interface *port, bool receiving)
{
    if (port->device)
        sf_device_set_polled(port->router->engine, port->device, receiving);
    else if (port->shared->device) /* release, pairing with the link step's acquire */
        atomic_store_explicit(&port->shared->device->vlan_ports[port->request.vlan],
                              receiving ? port->number + 1 : 0, memory_order_release);
}

static bool enroll(struct sf_interface *port, struct sf_error *error)
{
    struct sf_router *router = port->router;
    port->link_local = link_local_of(port->shared->mac);
    if (!tsearch(port, &router->ports_by_name, compare_names))
        return sf_fail_memory(error);
    if (*port->request.tap && router->host &&
        !router->host->open(router->host->context, port, error)) {
        tdelete(port, &router->ports_by_name, compare_names);
        return false;
    }
    router->ports[port->number] = port;
    router->port_numbers_used = RTE_MAX(router->port_numbers_used, port->number + 1U);
    TAILQ_INSERT_TAIL(&router->port_list, port, in_router);
    sf_engine_add_counters(router->engine, port->number, &port->earlier_totals);
    set_receiving(port, true);
    return true;
}

static void destroy(struct sf_interface *port)
{
    if (port->device)
        sf_device_close(port->router->engine, port->device);
    free(port);
}

struct sf_interface *sf_interface_add(struct sf_router *router,
                                      const struct sf_port_request *request, enum sf_origin origin,
                                      struct sf_error *error)
{
    struct sf_interface *port = calloc(1, sizeof(*port));
    if (!port) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    port->request = *request;
    port->router = router;
    port->origin = origin;
    if (check_request(port, error) && attach(port, error) && enroll(port, error))
        return port;
    destroy(port);
    return NULL;
}

static void release(struct sf_retired *retired)
{
    struct sf_interface *port = container_of(retired, struct sf_interface, retired);
    if (port->shared->neighbors)
        sf_cuckoo_destroy(port->shared->neighbors);
    port->router->ports[port->number] = NULL;
    destroy(port);
}

void sf_interface_retire(struct sf_interface *port)
{
    struct sf_router *router = port->router;
    set_receiving(port, false);
    if (port->twin)
        router->host->close(router->host->context, port);
    sf_neighbors_drop_port(port);
    port->deleted = true;
    tdelete(port, &router->ports_by_name, compare_names);
    TAILQ_REMOVE(&router->port_list, port, in_router);
    sf_reclaimer_retire(router->engine->reclaimer, &port->retired, sizeof(*port), release);
}

bool sf_interface_delete(struct sf_interface *port, struct sf_error *error)
{
    struct sf_router *router = port->router;
    struct sf_interface *other;
    TAILQ_FOREACH(other, &router->port_list, in_router)
        if (other->parent == port)
            return sf_fail(error, "%s carries the VLAN port %s; delete that first",
                           port->request.name, other->request.name);
    if (!sf_routes_drop_port(port, error))
        return false;

    sf_router_note_erasure(router, port->origin, "port del %s", port->request.name);
    sf_interface_retire(port);
    /* So that the device is closed, and can be added again, by the time that we answer. If a
     * worker has stalled it is closed later. */
    struct sf_error ignored;
    sf_router_settle(router, &ignored);
    return true;
}

struct sf_port_totals sf_interface_totals(const struct sf_interface *port)
{
    struct sf_port_totals totals = {0};
    sf_engine_add_counters(port->router->engine, port->number, &totals);
    for (unsigned verdict = 0; verdict < SF_VERDICT_COUNT; verdict++)
        totals.verdicts[verdict] -= port->earlier_totals.verdicts[verdict];
    totals.hairpinned -= port->earlier_totals.hairpinned;
    totals.sent -= port->earlier_totals.sent;
    return totals;
}

void sf_interfaces_poll_links(struct sf_router *router)
{
    struct sf_interface *port;
    TAILQ_FOREACH(port, &router->port_list, in_router) { /* a link comes before its VLANs */
        bool up = port->parent ? sf_port_is_up(port->parent->shared)
                               : !port->device || sf_device_link_is_up(port->device);
        if (up == sf_port_is_up(port->shared))
            continue;
        sf_port_set_up(port->shared, up);
        if (port->device)
            sf_log("%s: link %s", port->request.name, up ? "up" : "down");
        if (port->twin)
            router->host->link_changed(router->host->context, port);
    }
}
