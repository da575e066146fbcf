/* Building and printing a route; the parser is in route_parse.c. */
#include "control/route_files/route.h"

#include <sys/param.h>

#include "control/route_files/address.h"

const char *sf_route_kind_name(enum sf_route_kind kind)
{
    static const char *const names[] = {
        [SF_ROUTE_UNICAST] = "unicast",
        [SF_ROUTE_BLACKHOLE] = "blackhole",
        [SF_ROUTE_UNREACHABLE] = "unreachable",
        [SF_ROUTE_PROHIBIT] = "prohibit",
        [SF_ROUTE_LOCAL] = "local",
        [SF_ROUTE_BROADCAST] = "broadcast",
        [SF_ROUTE_LOOKUP] = "lookup",
    };
    return names[kind];
}

bool sf_route_unsupported(const char *word, struct sf_error *error)
{
    return sf_fail(error,
                   "\"%.40s\" is not supported: packets are routed unchanged, by destination alone",
                   word);
}

bool sf_path_set_gateway(struct sf_path *path, const struct sf_address *gateway, unsigned family,
                         struct sf_error *error)
{
    if (gateway->family == SF_IPV4 && family == SF_IPV6)
        return sf_fail(error, "an IPv6 route cannot go via the IPv4 address %s",
                       sf_address_text(gateway).text);
    if (gateway->bytes[0] >= (gateway->family == SF_IPV4 ? 224 : 0xff))
        return sf_fail(error, "the gateway %s is not a unicast address",
                       sf_address_text(gateway).text);
    struct sf_address on_link = {.family = gateway->family};
    if (!sf_address_equal(gateway, &on_link))
        path->gateway = *gateway;
    return true;
}

static bool fail_as_mixed(const struct sf_route *route, struct sf_error *error)
{
    return sf_fail(error, "%s has paths of one rank that forward and that do not",
                   sf_prefix_text(&route->prefix).text);
}

bool sf_route_set_kind(struct sf_route *route, enum sf_route_kind kind, struct sf_error *error)
{
    if (route->path_count > 0)
        return fail_as_mixed(route, error);
    route->kind = kind;
    return true;
}

bool sf_route_add_path(struct sf_route *route, const struct sf_path *path, struct sf_error *error)
{
    if (route->kind != SF_ROUTE_UNICAST)
        return fail_as_mixed(route, error);
    for (struct sf_path *old = route->paths; old < route->paths + route->path_count; old++) {
        if (sf_address_equal(&old->gateway, &path->gateway) && !strcmp(old->port, path->port) &&
            old->gateway_table == path->gateway_table) {
            old->weight = MIN(old->weight + path->weight, SF_MAX_WEIGHT);
            return true;
        }
    }
    if (route->path_count == SF_MAX_PATHS)
        return sf_fail(error, "a route has at most %d next hops", SF_MAX_PATHS);
    route->paths[route->path_count++] = *path;
    return true;
}

bool sf_route_add_named_path(struct sf_route *route, const char *gateway, const char *port,
                             const char *weight, struct sf_error *error)
{
    struct sf_path path = {0};
    struct sf_address address;
    uint64_t share = 1;
    if ((gateway && !(sf_parse_address(gateway, &address, error) &&
                      sf_path_set_gateway(&path, &address, route->prefix.address.family, error))) ||
        (port && !sf_check_port_name(port, error)) ||
        (weight && !sf_parse_number(weight, "the weight", 1, SF_MAX_WEIGHT, &share, error)))
        return false;
    if (port)
        memcpy(path.port, port, strlen(port) + 1);
    else if (path.gateway.family == SF_NO_FAMILY)
        return sf_fail(error, "the next hop has neither a gateway nor a port");
    path.weight = (uint16_t)share;
    return sf_route_add_path(route, &path, error);
}

static void print_word(const char *keyword, const char *value, FILE *out)
{
    fputs(keyword, out);
    fputs(value, out);
}

static void print_path(const struct sf_route *route, const struct sf_path *path, FILE *out)
{
    if (path->gateway.family != SF_NO_FAMILY)
        print_word(path->gateway.family == route->prefix.address.family ? " via " : " via inet6 ",
                   sf_address_text(&path->gateway).text, out);
    if (path->port[0])
        print_word(" dev ", path->port, out);
}

void sf_route_print(const struct sf_route *route, FILE *out)
{
    if (route->kind != SF_ROUTE_UNICAST && route->kind != SF_ROUTE_LOOKUP)
        print_word(sf_route_kind_name(route->kind), " ", out);
    fputs(sf_prefix_text(&route->prefix).text, out);
    if (route->kind == SF_ROUTE_LOOKUP)
        print_word(" nexthop-vrf ", route->next_vrf, out);

    bool plain = route->path_count == 1 && route->paths[0].weight <= 1;
    if (plain)
        print_path(route, &route->paths[0], out);
    if (route->has_metric || route->metric)
        fprintf(out, " metric %u", route->metric);
    for (unsigned i = 0; !plain && i < route->path_count; i++) {
        fputs(" nexthop", out);
        print_path(route, &route->paths[i], out);
        fprintf(out, " weight %u", route->paths[i].weight);
    }
}
