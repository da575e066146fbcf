#include "control/router/ports.h"

#include <search.h>
#include <stdlib.h>

#include "control/publish/publish.h"
#include "control/router/bond_settings.h"
#include "tables/random.h"

void sf_ports_init(struct sf_ports *ports, struct sf_engine *engine, struct sf_events *events,
                   const struct sf_host *host, bool offline)
{
    ports->engine = engine;
    ports->events = events;
    ports->host = host;
    ports->offline = offline;
    TAILQ_INIT(&ports->list);
    TAILQ_INIT(&ports->leaving);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

struct sf_interface *sf_ports_find(const struct sf_ports *ports, const char *name)
{
    struct sf_interface *const *node = tfind(name, &ports->by_name, compare_names);
    return node ? *node : NULL;
}

struct sf_interface *sf_ports_numbered(const struct sf_ports *ports, unsigned number)
{
    struct sf_interface *port = ports->by_number[number];
    return port && !port->deleted ? port : NULL;
}

struct sf_interface *sf_ports_named(struct sf_ports *ports, const char *name,
                                    struct sf_error *error)
{
    struct sf_interface *port = sf_ports_find(ports, name);
    if (port)
        return port;
    if (!ports->on_demand) {
        sf_error_set_as(error, SF_NOT_FOUND, "there is no port \"%s\"; `port add` makes one", name);
        return NULL;
    }
    if (!sf_check_port_name(name, error))
        return NULL;
    struct sf_port_request request = {0};
    snprintf(request.name, sizeof(request.name), "%s", name);
    memcpy(request.vrf, ports->on_demand_vrf.name, sizeof(request.vrf));
    return sf_ports_add(ports, &request, (struct sf_port_parts){.vrf = ports->on_demand_vrf.number},
                        SF_FROM_CONFIG, error);
}

static bool find_parent(struct sf_interface *port, struct sf_error *error)
{
    const struct sf_port_request *request = &port->request;
    struct sf_interface *parent = sf_ports_find(port->ports, request->link), *other;
    if (!parent)
        return sf_fail_as(error, SF_NOT_FOUND, "there is no port \"%s\" to carry the VLAN",
                          request->link);
    if (parent->parent)
        return sf_fail(error, "%s is itself a VLAN port, and tags do not nest", request->link);
    if (request->vlan < 1 || request->vlan > SF_VLAN_COUNT - 2)
        return sf_fail(error, "a VLAN is a number from 1 to %d", SF_VLAN_COUNT - 2);
    TAILQ_FOREACH(other, &port->ports->list, in_list)
        if (other->parent == parent && other->request.vlan == request->vlan)
            return sf_fail_as(error, SF_EXISTS, "%s is VLAN %u on %s already", other->request.name,
                              request->vlan, request->link);
    port->parent = parent;
    return true;
}

static unsigned default_mtu(const struct sf_ports *ports)
{
    return ports->offline && !ports->rehearses ? SF_NO_MTU : SF_DEFAULT_MTU;
}

static bool check_own_devices(const struct sf_port_request *request, struct sf_error *error)
{
    char device[SF_DEVICE_STRING_SIZE];
    for (const char *rest = request->device; sf_device_list_next(&rest, device);)
        if (sf_device_list_clashes(rest, device))
            return sf_fail_as(error, SF_IN_USE, "another port has the device %s",
                              sf_device_name(device).text);
    return true;
}

/* What Linux and DPDK would refuse a live router. */
static bool rehearse(const struct sf_interface *port, const struct sf_port_request *request,
                     struct sf_error *error)
{
    unsigned devices = sf_device_list_count(request->device);
    const struct sf_interface *other;
    TAILQ_FOREACH(other, &port->ports->list, in_list) {
        if (other == port)
            continue;
        if (*request->tap && strcmp(request->tap, other->request.tap) == 0)
            return sf_fail_as(error, SF_IN_USE,
                              "%s has the twin %s already; give this twin another name",
                              other->request.name, request->tap);
        if (!*other->request.device)
            continue;
        devices += sf_device_list_count(other->request.device);
        char device[SF_DEVICE_STRING_SIZE];
        for (const char *rest = request->device; sf_device_list_next(&rest, device);)
            if (sf_device_list_clashes(other->request.device, device))
                return sf_fail_as(error, SF_IN_USE, "another port has the device %s",
                                  sf_device_name(device).text);
    }
    if (devices > SF_MAX_DEVICES)
        return sf_fail_as(error, SF_OVER_LIMIT, "more than %d devices; add VLAN ports for more",
                          SF_MAX_DEVICES);
    return check_own_devices(request, error);
}

static bool check_settings(const struct sf_interface *port, const struct sf_port_request *request,
                           struct sf_error *error)
{
    static const uint8_t no_mac[SF_MAC_SIZE];
    if (request->mtu && (request->mtu < SF_MIN_MTU || request->mtu > SF_MAX_MTU))
        return sf_fail(error, "an MTU is from %d to %d", SF_MIN_MTU, SF_MAX_MTU);
    if (request->has_mac && (request->mac[0] & 1 || !memcmp(request->mac, no_mac, SF_MAC_SIZE)))
        return sf_fail(error, "a port's MAC address must be unicast and not zero");
    if (port->parent && request->has_mac)
        return sf_fail(error, "a VLAN port has the MAC address of its link; set it there");
    static const struct sf_link_settings all_auto;
    if (port->parent && memcmp(&request->link_settings, &all_auto, sizeof(all_auto)) != 0)
        return sf_fail(
            error,
            "a VLAN port has the speed, FEC, pause frames and rings of its link; set them on %s",
            request->link);
    if (port->parent && request->mtu > port->parent->shared->mtu)
        return sf_fail(error, "%s has an MTU of only %u", request->link, port->parent->shared->mtu);
    if (!sf_bond_settings_check(request, error))
        return false;
    return !port->ports->rehearses || rehearse(port, request, error);
}

bool sf_ports_check_change(const struct sf_interface *port, const struct sf_port_request *wanted,
                           struct sf_error *error)
{
    unsigned mtu = wanted->mtu ? wanted->mtu : port->default_mtu;
    const struct sf_interface *vlan;
    TAILQ_FOREACH(vlan, &port->ports->list, in_list)
        if (vlan->parent == port && vlan->request.mtu > mtu)
            return sf_fail(error, "its VLAN port %s has an MTU of %u; lower that first",
                           vlan->request.name, vlan->request.mtu);
    return check_settings(port, wanted, error);
}

static bool check_request(struct sf_interface *port, struct sf_error *error)
{
    const struct sf_port_request *request = &port->request;
    if (!sf_check_port_name(request->name, error))
        return false;
    if (sf_ports_find(port->ports, request->name))
        return sf_fail_as(error, SF_EXISTS, "there is a port \"%s\" already", request->name);

    while (port->number < SF_MAX_PORTS && port->ports->by_number[port->number])
        port->number++;
    if (port->number == SF_MAX_PORTS)
        return sf_fail_as(error, SF_OVER_LIMIT, "more than %d ports", SF_MAX_PORTS);
    return (!*request->link || find_parent(port, error)) && check_settings(port, request, error);
}

bool sf_ports_check(struct sf_ports *ports, const struct sf_port_request *request,
                    struct sf_error *error)
{
    return check_request(&(struct sf_interface){.request = *request, .ports = ports}, error);
}

/* sFlow has 24 bits for it. Of two names that hash alike, the later takes the next free number. */
static uint32_t choose_ifindex(const struct sf_interface *port)
{
    uint64_t hash = 0;
    for (const char *letter = port->request.name; *letter; letter++)
        hash = sf_mix(hash + (uint8_t)*letter);
    for (;; hash++) {
        uint32_t ifindex = 1 + hash % ((1 << 24) - 1);
        const struct sf_interface *other = TAILQ_FIRST(&port->ports->list);
        while (other && other->ifindex != ifindex)
            other = TAILQ_NEXT(other, in_list);
        if (!other)
            return ifindex;
    }
}

static bool enroll(struct sf_interface *port, struct sf_error *error)
{
    struct sf_ports *ports = port->ports;
    if (!tsearch(port, &ports->by_name, compare_names))
        return sf_fail_memory(error);
    if (port->twin)
        port->twin->port = port;
    ports->count_in_vrf[port->vrf]++;
    ports->by_number[port->number] = port;
    port->serial = ports->added++;
    port->ifindex = choose_ifindex(port);
    ports->numbers_used = RTE_MAX(ports->numbers_used, port->number + 1U);
    TAILQ_INSERT_TAIL(&ports->list, port, in_list);
    sf_engine_add_counters(ports->engine, port->number, &port->earlier_totals);
    sf_interface_update_receiving(port);
    sf_announce(ports->events, (struct sf_event){SF_PORT_ADDED, .port = port});
    return true;
}

static void destroy(struct sf_interface *port)
{
    sf_interface_detach(port);
    free(port);
}

struct sf_interface *sf_ports_add(struct sf_ports *ports, const struct sf_port_request *request,
                                  struct sf_port_parts parts, enum sf_origin origin,
                                  struct sf_error *error)
{
    struct sf_interface *port = calloc(1, sizeof(*port));
    if (!port) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    port->request = *request;
    port->ports = ports;
    port->origin = origin;
    port->engine = ports->engine;
    port->is_held = ports->is_holding;
    port->vrf = parts.vrf;
    port->lower = parts.lower;
    port->twin = parts.twin;
    if (check_request(port, error) &&
        sf_interface_attach(port, ports->offline, default_mtu(ports), error) && enroll(port, error))
        return port;
    port->lower = NULL;
    destroy(port);
    return NULL;
}

static void release(struct sf_retired *retired)
{
    struct sf_interface *port = container_of(retired, struct sf_interface, retired);
    port->ports->by_number[port->number] = NULL;
    destroy(port);
}

void sf_ports_withdraw(struct sf_interface *port)
{
    struct sf_ports *ports = port->ports;
    sf_interface_set_receiving(port, false);
    sf_publish_port_up(ports->engine, port->number, false);
    sf_announce(ports->events, (struct sf_event){SF_PORT_CLOSING, .port = port});
    if (port->twin)
        ports->host->delete_twin(ports->host->twins, port->twin);
    port->twin = NULL;
    port->deleted = true;
    ports->count_in_vrf[port->vrf]--;
    port->vrf = SF_MAIN_VRF; /* its own may be deleted before its routes are cleared away */
    tdelete(port, &ports->by_name, compare_names);
    TAILQ_REMOVE(&ports->list, port, in_list);
    TAILQ_INSERT_TAIL(&ports->leaving, port, in_list);
}

void sf_ports_retire(struct sf_interface *port)
{
    struct sf_ports *ports = port->ports;
    TAILQ_REMOVE(&ports->leaving, port, in_list);
    sf_reclaimer_retire(ports->engine->reclaimer, &port->retired, sizeof(*port), release);
}

struct sf_port_totals sf_interface_totals(const struct sf_interface *port)
{
    struct sf_port_totals totals = {0};
    sf_engine_add_counters(port->engine, port->number, &totals);
    sf_totals_subtract(&totals, &port->earlier_totals);
    return totals;
}
