/* Names and printing; the parser is in route_parse.c. */
#include "control/routes/route.h"

#include "control/routes/address.h"

const char *sf_route_kind_name(enum sf_route_kind kind)
{
    static const char *const names[] = {
        [SF_ROUTE_UNICAST] = "unicast",
        [SF_ROUTE_BLACKHOLE] = "blackhole",
        [SF_ROUTE_UNREACHABLE] = "unreachable",
        [SF_ROUTE_PROHIBIT] = "prohibit",
        [SF_ROUTE_LOCAL] = "local",
        [SF_ROUTE_BROADCAST] = "broadcast",
    };
    return names[kind];
}

bool sf_check_port_name(const char *name, struct sf_error *error)
{
    size_t length = 0, digits = 0, dots = 0;
    for (; name[length]; length++) {
        char c = name[length];
        bool digit = c >= '0' && c <= '9', letter = (c | 0x20) >= 'a' && (c | 0x20) <= 'z';
        if (!digit && !letter && c != '_' && (length == 0 || (c != '.' && c != '-')))
            break;
        digits += digit;
        dots += c == '.';
    }
    if (length == 0 || name[length] || length >= SF_PORT_NAME_SIZE)
        return sf_fail(error,
                       "\"%.40s\" is not a port name: use 1 to %d letters, digits and '_', with "
                       "'.' and '-' allowed after the first",
                       name, SF_PORT_NAME_SIZE - 1);

    /* 03 and 3.0 would be other ports than 3, and an address here is a gateway out of place. */
    if (digits + dots == length && (dots > 0 || (name[0] == '0' && length > 1)))
        return sf_fail(error, "\"%s\" is not a port: a port number is whole, with no leading zero",
                       name);
    return true;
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
    if (route->kind != SF_ROUTE_UNICAST)
        print_word(sf_route_kind_name(route->kind), " ", out);
    fputs(sf_prefix_text(&route->prefix).text, out);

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
