#include "control/route_files/formats/junos_routing.h"

#include "control/route_files/address.h"
#include "control/route_files/formats/junos_static.h"

#define MANAGEMENT_INSTANCE "mgmt_junos"

struct sign {
    const char *path;
    enum sf_caveat caveat;
};

/* Of the whole router, a logical system or an instance. */
static const struct sign signs_of_routers[] = {
    {"protocols bgp", SF_LEARNT_ROUTES},
    {"protocols ospf", SF_LEARNT_ROUTES},
    {"protocols ospf3", SF_LEARNT_ROUTES},
    {"protocols isis", SF_LEARNT_ROUTES},
    {"protocols rip", SF_LEARNT_ROUTES},
    {"protocols ripng", SF_LEARNT_ROUTES},
    {"protocols evpn", SF_LEARNT_ROUTES},
    {"protocols mpls", SF_ENCAPSULATION},
    {"protocols pim", SF_MULTICAST_ROUTING},
    {"vrf-import", SF_SHARED_ROUTES},
    {"vrf-target", SF_SHARED_ROUTES},
    {"security nat", SF_TRANSLATION},
    {"services nat", SF_TRANSLATION},
    {"security policies", SF_FILTERING},
    {"forwarding-options family inet filter", SF_FILTERING},
    {"forwarding-options family inet6 filter", SF_FILTERING},
    {0},
};

/* Of `routing-options`, or of one `rib` in it. */
static const struct sign signs_of_tables[] = {
    {"aggregate route", SF_CONDITIONAL_ROUTE},
    {"generate route", SF_CONDITIONAL_ROUTE},
    {"access route", SF_CONDITIONAL_ROUTE},
    {"access-internal route", SF_CONDITIONAL_ROUTE},
    {"interface-routes rib-group", SF_SHARED_ROUTES},
    {"instance-import", SF_SHARED_ROUTES},
    {"auto-export", SF_SHARED_ROUTES},
    {"martians", SF_FILTERING},
    {"flow", SF_FILTERING},
    {"dynamic-tunnels", SF_ENCAPSULATION},
    {0},
};

static const struct sign signs_of_units[] = {{"tunnel", SF_ENCAPSULATION}, {0}};

static const struct sign signs_of_families[] = {
    {"dhcp", SF_UNKNOWN_NETWORK},
    {"dhcp-client", SF_UNKNOWN_NETWORK},
    {"dhcpv6-client", SF_UNKNOWN_NETWORK},
    {"negotiate-address", SF_UNKNOWN_NETWORK},
    {"filter", SF_FILTERING},
    {"rpf-check", SF_FILTERING},
    {"service", SF_TRANSLATION},
    {0},
};

static void look_for(struct sf_reader *reader, const struct sf_junos_tree *tree,
                     const struct sf_junos_node *node, const struct sign *signs)
{
    for (const struct sign *sign = signs; sign->path; sign++) {
        const struct sf_junos_node *found = sf_junos_find(tree, node, sign->path);
        if (found)
            sf_caveats_add(&reader->sink->caveats, sign->caveat, found->line);
    }
}

static bool add_addresses(struct sf_reader *reader, const char *name,
                          const struct sf_junos_node *list)
{
    SF_FOR_EACH_JUNOS_CHILD(node, list)
    {
        struct sf_prefix address;
        if (!sf_parse_port_address(node->word, &address, reader->error) ||
            !sf_interfaces_add_address(&reader->collection->interfaces, name, &address, node->line,
                                       reader->error))
            return sf_sink_fail_at(reader->sink, node->line, reader->error);
    }
    return true;
}

/* The other end of a point-to-point link. */
static bool add_peer(struct sf_reader *reader, const char *name, const struct sf_junos_node *peer)
{
    struct sf_route *route = &reader->route;
    sf_route_start(route);
    snprintf(route->table, sizeof(route->table), "%s",
             sf_interfaces_table(&reader->collection->interfaces, name));
    return (sf_parse_prefix(peer->word, &route->prefix, reader->error) &&
            sf_route_add_named_path(route, NULL, name, NULL, reader->error) &&
            sf_collection_change(reader->collection, SF_APPEND, route, peer->line,
                                 reader->error)) ||
           sf_sink_fail_at(reader->sink, peer->line, reader->error);
}

/* In VRRP, the router is taken to be the master. */
static bool read_family(struct sf_reader *reader, const struct sf_junos_tree *tree,
                        const char *name, const struct sf_junos_node *family)
{
    const struct sf_junos_node *addresses = sf_junos_find(tree, family, "address");
    look_for(reader, tree, family, signs_of_families);
    bool read = add_addresses(reader, name, addresses);
    SF_FOR_EACH_JUNOS_CHILD(address, addresses)
    {
        const struct sf_junos_node *peer =
            sf_junos_first(sf_junos_find(tree, address, "destination"));
        read = read && (!peer || add_peer(reader, name, peer)) &&
               add_addresses(reader, name, sf_junos_find(tree, address, "virtual-gateway-address"));
        SF_FOR_EACH_JUNOS_CHILD(group, sf_junos_find(tree, address, "vrrp-group"))
        read = read && add_addresses(reader, name, sf_junos_find(tree, group, "virtual-address"));
        SF_FOR_EACH_JUNOS_CHILD(group, sf_junos_find(tree, address, "vrrp-inet6-group"))
        read = read &&
               add_addresses(reader, name, sf_junos_find(tree, group, "virtual-inet6-address"));
    }
    return read;
}

/* An interface that is inactive or deleted is down, unless it was then set anew. */
static bool is_superseded(const struct sf_junos_tree *tree, const struct sf_junos_node *node)
{
    const struct sf_junos_node *present = sf_junos_child(tree, node->parent, node->word);
    return present && present != node;
}

static bool is_for_management(const char *device)
{
    return sf_word_in(device, "fxp0 em0 me0 vme") || strstr(device, ":mgmt-");
}

static bool read_unit(struct sf_reader *reader, const struct sf_junos_tree *tree,
                      const struct sf_junos_node *unit)
{
    struct sf_interfaces *interfaces = &reader->collection->interfaces;
    const char *device = unit->parent->parent->word;
    char name[2 * SF_PORT_NAME_SIZE];
    snprintf(name, sizeof(name), "%s.%s", device, unit->word);
    bool is_apart =
        is_for_management(device) && sf_junos_find(tree, &tree->root, "system management-instance");
    if (!*sf_interfaces_table(interfaces, name) &&
        !sf_interfaces_set_table(interfaces, name, is_apart ? MANAGEMENT_INSTANCE : reader->table,
                                 reader->error))
        return false;
    look_for(reader, tree, unit, signs_of_units);
    return (!(unit->inactive || sf_junos_find(tree, unit, "disable")) ||
            sf_interfaces_set_down(interfaces, name, true, reader->error)) &&
           (unit->inactive ||
            (read_family(reader, tree, name, sf_junos_find(tree, unit, "family inet")) &&
             read_family(reader, tree, name, sf_junos_find(tree, unit, "family inet6"))));
}

static bool read_interface(struct sf_reader *reader, const struct sf_junos_tree *tree,
                           const struct sf_junos_node *device)
{
    if (sf_word_is(device->word, "interface-range")) {
        SF_FOR_EACH_JUNOS_CHILD(range, device)
        if (sf_junos_find(tree, range, "disable") ||
            sf_junos_find(tree, range, "unit 0 family inet") ||
            sf_junos_find(tree, range, "unit 0 family inet6"))
            sf_caveats_add(&reader->sink->caveats, SF_INTERFACE_RANGE, range->line);
        return true;
    }
    if ((device->inactive || sf_junos_find(tree, device, "disable")) &&
        !sf_interfaces_set_down(&reader->collection->interfaces, device->word, true, reader->error))
        return false;
    const struct sf_junos_node *units =
        device->inactive ? NULL : sf_junos_find(tree, device, "unit");
    for (const struct sf_junos_node *unit = units ? units->first : NULL; unit; unit = unit->next)
        if (!is_superseded(tree, unit) && !read_unit(reader, tree, unit))
            return false;
    return true;
}

/* A table that is not for unicast, such as inet.2, keeps its own name, and so is left out. */
static bool read_tables(struct sf_reader *reader, const struct sf_junos_tree *tree,
                        const struct sf_junos_node *router, const char *table)
{
    const struct sf_junos_node *options = sf_junos_find(tree, router, "routing-options");
    look_for(reader, tree, router, signs_of_routers);
    look_for(reader, tree, options, signs_of_tables);
    if (!sf_reader_enter(reader, table) ||
        !sf_read_junos_statics(reader, tree, sf_junos_find(tree, options, "static")))
        return false;
    SF_FOR_EACH_JUNOS_CHILD(rib, sf_junos_find(tree, options, "rib"))
    {
        bool is_unicast = strstr(rib->word, "inet.0") || strstr(rib->word, "inet6.0");
        look_for(reader, tree, rib, signs_of_tables);
        if (!sf_reader_enter(reader, is_unicast ? table : rib->word) ||
            !sf_read_junos_statics(reader, tree, sf_junos_find(tree, rib, "static")))
            return false;
    }
    return true;
}

static bool read_instance(struct sf_reader *reader, const struct sf_junos_tree *tree,
                          const struct sf_junos_node *instance, const char *system)
{
    char table[2 * SF_TABLE_NAME_SIZE];
    snprintf(table, sizeof(table), "%s%s%s", system, *system ? "." : "", instance->word);
    SF_FOR_EACH_JUNOS_CHILD(member, sf_junos_find(tree, instance, "interface"))
    {
        char name[2 * SF_PORT_NAME_SIZE];
        snprintf(name, sizeof(name), "%s%s", member->word, strchr(member->word, '.') ? "" : ".0");
        if (!sf_interfaces_set_table(&reader->collection->interfaces, name, table, reader->error))
            return false;
    }
    return read_tables(reader, tree, instance, table);
}

/* `name` is that of a logical system, or "" for the router itself. */
static bool read_system(struct sf_reader *reader, const struct sf_junos_tree *tree,
                        const struct sf_junos_node *system, const char *name)
{
    SF_FOR_EACH_JUNOS_CHILD(instance, sf_junos_find(tree, system, "routing-instances"))
    if (!read_instance(reader, tree, instance, name))
        return false;
    const struct sf_junos_node *devices = sf_junos_find(tree, system, "interfaces");
    if (!sf_reader_enter(reader, name))
        return false;
    for (const struct sf_junos_node *each = devices ? devices->first : NULL; each;
         each = each->next)
        if (!is_superseded(tree, each) && !read_interface(reader, tree, each))
            return false;
    return read_tables(reader, tree, system, name);
}

bool sf_read_junos_routing(struct sf_reader *reader, const struct sf_junos_tree *tree)
{
    if (!read_system(reader, tree, &tree->root, ""))
        return false;
    SF_FOR_EACH_JUNOS_CHILD(system, sf_junos_find(tree, &tree->root, "logical-systems"))
    if (!read_system(reader, tree, system, system->word))
        return false;
    return true;
}
