#include "control/route_files/collection.h"

#include <stdlib.h>

#include "control/route_files/address.h"
#include "tables/random.h"

#define IPV6_NETWORK_METRIC 256 /* Linux's */

static struct sf_destination **bucket_of(const struct sf_collection *collection, const char *table,
                                         const struct sf_prefix *prefix)
{
    uint64_t halves[2];
    memcpy(halves, prefix->address.bytes, sizeof(halves));
    uint64_t hash = sf_mix(sf_mix(halves[0] + prefix->length) ^ halves[1]);
    while (*table)
        hash = sf_mix(hash + (uint8_t)*table++);
    return &collection->buckets[hash & (collection->bucket_count - 1)];
}

struct sf_destination *sf_collection_find(const struct sf_collection *collection, const char *table,
                                          const struct sf_prefix *prefix)
{
    struct sf_destination *found = collection->count ? *bucket_of(collection, table, prefix) : NULL;
    while (found && (memcmp(&found->prefix, prefix, sizeof(*prefix)) != 0 ||
                     strcmp(found->table, table) != 0))
        found = found->next_in_bucket;
    return found;
}

static void index_destination(struct sf_collection *collection, struct sf_destination *destination)
{
    struct sf_destination **bucket =
        bucket_of(collection, destination->table, &destination->prefix);
    destination->next_in_bucket = *bucket;
    *bucket = destination;
}

static bool grow(struct sf_collection *collection)
{
    size_t count = collection->bucket_count ? 4 * collection->bucket_count : 16;
    struct sf_destination **buckets = calloc(count, sizeof(struct sf_destination *));
    if (!buckets)
        return false;
    free(collection->buckets);
    collection->buckets = buckets;
    collection->bucket_count = count;
    for (struct sf_destination *each = collection->first; each; each = each->next_in_file)
        index_destination(collection, each);
    return true;
}

static struct sf_destination *destination_of(struct sf_collection *collection,
                                             const struct sf_route *route)
{
    struct sf_destination *found = sf_collection_find(collection, route->table, &route->prefix);
    if (found || (2 * collection->count >= collection->bucket_count && !grow(collection)))
        return found;

    size_t name_size = strlen(route->table) + 1;
    struct sf_destination *made = malloc(sizeof(*made) + name_size);
    if (!made)
        return NULL;
    *made = (struct sf_destination){.prefix = route->prefix};
    memcpy(made->table, route->table, name_size);
    index_destination(collection, made);
    *(collection->last ? &collection->last->next_in_file : &collection->first) = made;
    collection->last = made;
    collection->count++;
    collection->has_length[route->prefix.address.family == SF_IPV6][route->prefix.length] = true;
    return made;
}

struct sf_collected_route *sf_collected_pack(const struct sf_route *route, unsigned long line,
                                             struct sf_error *error)
{
    size_t paths_size = route->path_count * sizeof(route->paths[0]);
    const void *paths = route->paths;
    if (route->kind == SF_ROUTE_LOOKUP) { /* it has none, so the VRF's name takes their place */
        paths = route->next_vrf;
        paths_size = sizeof(route->next_vrf);
    }
    struct sf_collected_route *packed = malloc(sizeof(*packed) + paths_size);
    if (!packed) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    *packed =
        (struct sf_collected_route){NULL, line, route->kind, route->metric, route->path_count};
    memcpy(packed->paths, paths, paths_size);
    return packed;
}

void sf_collected_unpack(const struct sf_destination *destination,
                         const struct sf_collected_route *packed, struct sf_route *route)
{
    sf_route_start(route);
    route->prefix = destination->prefix;
    memcpy(route->table, destination->table, strlen(destination->table) + 1);
    route->kind = packed->kind;
    route->metric = packed->metric;
    route->has_metric = packed->metric != 0;
    route->path_count = packed->path_count;
    if (packed->kind == SF_ROUTE_LOOKUP)
        memcpy(route->next_vrf, packed->paths, sizeof(route->next_vrf));
    memcpy(route->paths, packed->paths, packed->path_count * sizeof(route->paths[0]));
}

static void unlink_route(struct sf_collected_route **link)
{
    struct sf_collected_route *route = *link;
    *link = route->next;
    free(route);
}

static bool names_path(const struct sf_route *pattern, const struct sf_path *path)
{
    for (unsigned i = 0; i < pattern->path_count; i++) {
        const struct sf_path *named = &pattern->paths[i];
        if ((!named->port[0] || strcmp(named->port, path->port) == 0) &&
            (!named->gateway.family || sf_address_equal(&named->gateway, &path->gateway)))
            return true;
    }
    return false;
}

/* Takes out the paths that the pattern names. Returns whether it named anything of the route. */
static bool strike(struct sf_collected_route *route, const struct sf_route *pattern)
{
    if ((pattern->has_metric && pattern->metric != route->metric) ||
        (pattern->kind != SF_ROUTE_UNICAST && pattern->kind != route->kind))
        return false;
    unsigned before = route->path_count;
    route->path_count = 0;
    for (unsigned i = 0; pattern->path_count > 0 && i < before; i++)
        if (!names_path(pattern, &route->paths[i]))
            route->paths[route->path_count++] = route->paths[i];
    return pattern->path_count == 0 || route->path_count < before;
}

static void delete_matches(struct sf_collected_route **link, enum sf_collect how,
                           const struct sf_route *pattern)
{
    /* Linux deletes an IPv4 route whole, but an IPv6 route a path at a time. */
    bool whole = how == SF_DELETE_ROUTE && pattern->prefix.address.family == SF_IPV4;
    for (bool found = false; *link && !(found && how == SF_DELETE_ROUTE);) {
        found = strike(*link, pattern);
        if (found && (whole || (*link)->path_count == 0))
            unlink_route(link);
        else
            link = &(*link)->next;
    }
}

static bool join(struct sf_route *joined, const struct sf_route *route, struct sf_error *error)
{
    memcpy(joined->next_vrf, route->next_vrf, sizeof(joined->next_vrf));
    if (route->kind != SF_ROUTE_UNICAST)
        return sf_route_set_kind(joined, route->kind, error);
    for (unsigned i = 0; i < route->path_count; i++)
        if (!sf_route_add_path(joined, &route->paths[i], error))
            return false;
    return true;
}

static bool insert(struct sf_destination *destination, enum sf_collect how,
                   const struct sf_route *route, unsigned long line, struct sf_error *error)
{
    struct sf_collected_route **link = &destination->routes;
    unsigned rivals = 0;
    for (const struct sf_collected_route *each = *link; each; each = each->next)
        rivals++;
    while (*link && (*link)->metric < (uint64_t)route->metric + (how == SF_APPEND))
        link = &(*link)->next;
    bool meets = *link && (*link)->metric == route->metric;
    if (meets ? how == SF_ADD : how == SF_AMEND)
        return true;

    struct sf_route joined;
    if (meets && how == SF_JOIN) {
        sf_collected_unpack(destination, *link, &joined);
        if (!join(&joined, route, error))
            return false;
        route = &joined;
    }
    if (meets && how != SF_PREPEND)
        unlink_route(link);
    else if (rivals == SF_MAX_RIVALS)
        return sf_fail(error, "a prefix has at most %d routes", SF_MAX_RIVALS);

    struct sf_collected_route *packed = sf_collected_pack(route, line, error);
    if (!packed)
        return false;
    packed->next = *link;
    *link = packed;
    return true;
}

bool sf_collection_change(struct sf_collection *collection, enum sf_collect how,
                          const struct sf_route *route, unsigned long line, struct sf_error *error)
{
    collection->path_count += route->path_count ? route->path_count : 1;
    if (collection->path_count > SF_MAX_COLLECTED)
        return sf_fail(error, "a file of this format has at most %d next hops in all",
                       SF_MAX_COLLECTED);
    struct sf_destination *destination = destination_of(collection, route);
    if (!destination)
        return sf_fail_memory(error);
    if (how == SF_DELETE_ROUTE || how == SF_DELETE_PATHS) {
        delete_matches(&destination->routes, how, route);
        return true;
    }
    collection->has_attached |= route->path_count > 0 && !route->paths[0].gateway.family;
    return insert(destination, how, route, line, error);
}

void sf_collection_note(struct sf_collection *collection, const struct sf_route *route,
                        unsigned long line)
{
    struct sf_error ignored;
    collection->noted_path_count += route->path_count + 1;
    if (collection->noted_path_count > SF_MAX_COLLECTED ||
        (route->kind == SF_ROUTE_UNICAST && route->path_count == 0))
        return;
    struct sf_destination *destination = destination_of(collection, route);
    if (destination && insert(destination, SF_JOIN, route, line, &ignored))
        collection->has_attached |= route->path_count > 0 && !route->paths[0].gateway.family;
}

bool sf_collection_set_gateway_table(struct sf_collection *collection, struct sf_path *path,
                                     const char *table, struct sf_error *error)
{
    if (!collection->gateway_tables &&
        !(collection->gateway_tables = calloc(SF_MAX_GATEWAY_TABLES, SF_TABLE_NAME_SIZE)))
        return sf_fail_memory(error);
    unsigned i = 0;
    while (i < collection->gateway_table_count &&
           strncmp(collection->gateway_tables[i], table, SF_TABLE_NAME_SIZE - 1) != 0)
        i++;
    if (i == SF_MAX_GATEWAY_TABLES)
        return sf_fail(error, "gateways may be in at most %d VRFs", SF_MAX_GATEWAY_TABLES);
    snprintf(collection->gateway_tables[i], SF_TABLE_NAME_SIZE, "%s", table);
    collection->gateway_table_count += i == collection->gateway_table_count;
    path->gateway_table = i + 1;
    return true;
}

bool sf_collection_add_address(struct sf_collection *collection, const struct sf_prefix *address,
                               const char *port, const char *table, unsigned long line,
                               struct sf_error *error)
{
    unsigned bits = sf_family_bits(address->address.family);
    struct sf_route route;
    sf_route_start(&route);
    snprintf(route.table, sizeof(route.table), "%s", table);
    route.prefix = sf_prefix_of(&address->address, address->length);
    /* All zeros after a short prefix leave the rest to the port, as with eui-64. */
    bool is_own =
        address->length + 1U >= bits || !sf_address_equal(&route.prefix.address, &address->address);
    if (collection->of_linux && address->address.family == SF_IPV6)
        route.metric = IPV6_NETWORK_METRIC;
    if (address->length < bits &&
        !(sf_route_add_named_path(&route, NULL, port, NULL, error) &&
          sf_collection_change(collection, SF_APPEND, &route, line, error)))
        return false;

    route.prefix = sf_prefix_of(&address->address, bits);
    route.kind = SF_ROUTE_LOCAL;
    route.metric = route.path_count = 0;
    return !is_own || sf_interfaces_is_down(&collection->interfaces, port) ||
           sf_collection_change(collection, SF_REPLACE, &route, line, error);
}

void sf_collection_clear(struct sf_collection *collection)
{
    for (struct sf_destination *each = collection->first, *next; each; each = next) {
        next = each->next_in_file;
        while (each->routes)
            unlink_route(&each->routes);
        free(each->resolved);
        free(each);
    }
    free(collection->buckets);
    free(collection->gateway_tables);
    sf_interfaces_clear(&collection->interfaces);
}
