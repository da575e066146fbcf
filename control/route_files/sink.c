#include "control/route_files/sink.h"

#include <endian.h>
#include <inttypes.h>
#include <stdlib.h>

#include "control/route_files/address.h"
#include "tables/random.h"

#define MAX_HELD_DEFAULTS 256

struct sf_held_default {
    enum sf_change change;
    uint64_t place;
    struct sf_route route;
};

bool sf_fail_at_place(const char *name, struct sf_place place, struct sf_error *error)
{
    return sf_fail_at(error, place.is_offset ? "%s: record at byte %" PRIu64 : "%s:%" PRIu64, name,
                      place.number);
}

bool sf_sink_fail_at(struct sf_sink *sink, uint64_t place, struct sf_error *error)
{
    if (sink->failed)
        return false;
    sink->failed = true;
    return sf_fail_at_place(sink->name, (struct sf_place){place, sink->binary}, error);
}

/* Merged into another, a table that has no place would give wrong answers, so it is left out. */
bool sf_sink_takes(struct sf_sink *sink, const char *table)
{
    const struct sf_route_reading *reading = &sink->reading;
    if (reading->takes_table ? reading->takes_table(reading->context, table) : !*table)
        return true;
    char quoted[SF_TABLE_NAME_SIZE + 2];
    snprintf(quoted, sizeof(quoted), "\"%s\"", *table ? table : "main");
    size_t used = strlen(sink->left_out);
    if (!strstr(sink->left_out, quoted))
        snprintf(sink->left_out + used, sizeof(sink->left_out) - used, "%s%s", used ? ", " : "",
                 quoted);
    return false;
}

/* Users keep results that depend on this function: it must never change. */
static void deal(const struct sf_address *address, unsigned length, unsigned spread, char *port)
{
    uint64_t halves[2];
    memcpy(halves, address->bytes, sizeof(halves));
    uint64_t hash = sf_mix(sf_mix(sf_mix(be64toh(halves[0])) ^ be64toh(halves[1])) + length);
    unsigned number = (unsigned)(hash % spread);

    unsigned digits = 1;
    for (unsigned rest = number; rest >= 10; rest /= 10)
        digits++;
    for (port[digits] = '\0'; digits > 0; number /= 10)
        port[--digits] = (char)('0' + number % 10);
}

static bool find_ports(unsigned spread, enum sf_change change, struct sf_route *route,
                       struct sf_error *error)
{
    for (unsigned i = 0; spread && i < route->path_count; i++)
        if (!route->paths[i].port[0])
            deal(&route->paths[i].gateway, 0, spread, route->paths[i].port);

    if (route->path_count > 0 || route->kind != SF_ROUTE_UNICAST || change == SF_WITHDRAW)
        return true;
    if (!spread)
        return sf_fail(error,
                       "%s has no port; name one, or deal routes over N ports with --spread N",
                       sf_prefix_text(&route->prefix).text);
    route->paths[0] = (struct sf_path){.weight = 1};
    route->path_count = 1;
    deal(&route->prefix.address, route->prefix.length, spread, route->paths[0].port);
    return true;
}

static bool pass_on(struct sf_sink *sink, enum sf_change change, struct sf_route *route,
                    uint64_t place, struct sf_error *error)
{
    sf_route_visitor *visit = change == SF_SET ? sink->reading.set : sink->reading.withdraw;
    route->place = (struct sf_place){place, sink->binary};
    if (route->family_assumed && sink->has_ipv4)
        sink->assumed_at = place;
    else if (route->family_assumed && sink->has_ipv6)
        route->prefix.address.family = SF_IPV6;
    return (find_ports(sink->reading.spread, change, route, error) &&
            visit(sink->reading.context, route, error)) ||
           sf_sink_fail_at(sink, place, error);
}

static bool hold(struct sf_sink *sink, enum sf_change change, const struct sf_route *route,
                 uint64_t place, struct sf_error *error)
{
    if (sink->held_count == MAX_HELD_DEFAULTS)
        return sf_fail(error,
                       "too many default routes of no clear family; write 0.0.0.0/0 or ::/0");
    if (!sink->held)
        sink->held = malloc(MAX_HELD_DEFAULTS * sizeof(*sink->held));
    if (!sink->held)
        return sf_fail_memory(error);
    sink->held[sink->held_count++] = (struct sf_held_default){change, place, *route};
    return true;
}

static bool release(struct sf_sink *sink, struct sf_error *error)
{
    for (unsigned i = 0; i < sink->held_count; i++)
        if (!pass_on(sink, sink->held[i].change, &sink->held[i].route, sink->held[i].place, error))
            return false;
    sink->held_count = 0;
    return true;
}

/* A bare `default` is IPv6 only in a file that has no IPv4, so it waits for an IPv4 route or the
 * end. Later default routes wait behind it, since their order decides which one wins. */
bool sf_sink_put(struct sf_sink *sink, enum sf_change change, struct sf_route *route,
                 uint64_t place, struct sf_error *error)
{
    if (!route->table_word && !sf_sink_takes(sink, route->table))
        return true;
    if (!sink->reading.takes_table && !sf_check_main_table(route, error))
        return sf_sink_fail_at(sink, place, error);
    sink->count++;
    if (!route->family_assumed) {
        sink->has_ipv4 |= route->prefix.address.family == SF_IPV4;
        sink->has_ipv6 |= route->prefix.address.family == SF_IPV6;
    }
    if (sink->has_ipv4)
        return release(sink, error) && pass_on(sink, change, route, place, error);
    if (route->family_assumed || (sink->held_count > 0 && route->prefix.length == 0))
        return hold(sink, change, route, place, error) || sf_sink_fail_at(sink, place, error);
    return pass_on(sink, change, route, place, error);
}

static bool fail_for_want_of_vrf(const struct sf_sink *sink, struct sf_error *error)
{
    char first[SF_TABLE_NAME_SIZE] = "";
    sscanf(sink->left_out, "\"%63[^\"]", first);
    sf_error_set(
        error, "%s: the routes are all in %s, and there is no such table or VRF to load them into",
        sink->name, sink->left_out);
    struct sf_error bare = *error;
    if (sf_check_vrf_name(first, &(struct sf_error){0}))
        sf_error_set(error, "%s; say --vrf %s, or on a running router first: vrf add %s",
                     bare.message, first, first);
    return false;
}

bool sf_sink_finish(struct sf_sink *sink, bool whole, struct sf_error *error)
{
    whole = whole && release(sink, error);
    if (whole && sink->left_out[0] && sink->count == 0)
        whole = fail_for_want_of_vrf(sink, error);
    if (whole)
        sf_caveats_warn(&sink->caveats, sink->name);
    if (whole && sink->left_out[0])
        sf_warn("%s: tables with no VRF to load them into are left out: %s", sink->name,
                sink->left_out);
    if (whole && sink->unused > 0)
        sf_warn("%s: routes left out because the router has not installed them: %" PRIu64,
                sink->name, sink->unused);
    if (whole && sink->assumed_at && sink->has_ipv6)
        sf_warn("%s:%" PRIu64 ": \"default\" is taken as 0.0.0.0/0; write ::/0 for IPv6",
                sink->name, sink->assumed_at);
    if (whole && sink->count == 0)
        sf_warn("%s: the file holds no routes", sink->name);
    free(sink->held);
    return whole;
}
