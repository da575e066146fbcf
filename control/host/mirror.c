#include "control/host/mirror.h"

#include <net/if.h>
#include <stdlib.h>

#include "control/router/addresses.h"
#include "control/router/settle.h"
#include "control/routes/address.h"
#include "tables/random.h"

#define KEY_HEADER_SIZE offsetof(struct sf_next_hop_key, paths)

/* A route of the followed table, in the router's terms. */
struct change {
    struct sf_route_name name;
    struct sf_kernel_route said;
    bool unclear; /* it uses a next-hop object that has not been announced */
    bool usable;
    struct sf_next_hop_key key;
};

/* A name is longer than a cuckoo key, so the rest of it is mixed into the address. Two names meet
 * only if their addresses differ by one particular pattern of 128 random-looking bits. */
static void digest(const struct sf_route_name *name, uint64_t key[2])
{
    const struct sf_address *address = &name->prefix.address;
    uint64_t rest = (uint64_t)name->metric << 16 | name->prefix.length << 8 | address->family;
    key[0] = sf_load64(address->bytes) ^ sf_random(&rest);
    key[1] = sf_load64(address->bytes + 8) ^ sf_random(&rest);
}

static bool contains(const struct sf_cuckoo *set, const struct sf_route_name *name)
{
    uint64_t key[2];
    digest(name, key);
    return set && sf_cuckoo_get(set, key) != SF_NO_VALUE;
}

static bool include(struct sf_mirror *mirror, struct sf_cuckoo *set,
                    const struct sf_route_name *name)
{
    uint64_t key[2];
    digest(name, key);
    bool included = sf_check_table(sf_cuckoo_put(set, key, 0), &mirror->error);
    mirror->failed |= !included;
    return included;
}

static void mark(struct sf_mirror *mirror, const struct sf_route_name *name)
{
    if (mirror->marks && !include(mirror, mirror->marks, name))
        mirror->marks_incomplete = true;
}

static int compare_paths(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct sf_next_hop_path));
}

static void translate_paths(const struct sf_mirror *mirror, const struct sf_kernel_route *route,
                            struct sf_next_hop_key *key)
{
    for (unsigned i = 0; i < route->path_count; i++) {
        const struct sf_kernel_path *path = &route->paths[i];
        const struct sf_interface *port = mirror->port_of(mirror->context, path->interface);
        if (port)
            key->paths[key->path_count++] =
                (struct sf_next_hop_path){port->number, path->weight, path->gateway, 0};
    }
    /* A notice and a dump may list the same paths in different orders, which would move flows. */
    qsort(key->paths, key->path_count, sizeof(key->paths[0]), compare_paths);
}

/* Returns whether the router can use the route. */
static bool translate(const struct sf_mirror *mirror, const struct sf_kernel_route *route,
                      struct sf_next_hop_key *key)
{
    memset(key, 0, KEY_HEADER_SIZE);
    key->metric = route->metric;
    key->origin = SF_FROM_KERNEL;
    /* Ports have connected routes of their own, and a router obeys no router advertisement. */
    if (route->protocol == RTPROT_KERNEL || route->protocol == RTPROT_RA)
        return false;
    switch (route->type) {
    case RTN_UNICAST:
        key->kind = SF_ROUTE_UNICAST;
        translate_paths(mirror, route, key);
        return key->path_count > 0;
    case RTN_BLACKHOLE:
        key->kind = SF_ROUTE_BLACKHOLE;
        return true;
    case RTN_UNREACHABLE:
        key->kind = SF_ROUTE_UNREACHABLE;
        return true;
    case RTN_PROHIBIT:
        key->kind = SF_ROUTE_PROHIBIT;
        return true;
    default:
        return false;
    }
}

static bool read_change(struct sf_mirror *mirror, const struct nlmsghdr *message,
                        struct change *change)
{
    struct sf_kernel_route *said = &change->said;
    if (!sf_message_route(message, said) || said->table != mirror->table ||
        sf_address_is_link_local(&said->prefix.address))
        return false;
    change->name = (struct sf_route_name){said->prefix, said->metric};
    change->unclear =
        said->object && said->path_count == 0 && !sf_objects_expand(&mirror->objects, said);
    change->usable = !change->unclear && translate(mirror, said, &change->key);
    return true;
}

static struct sf_next_hop *installed(const struct sf_mirror *mirror,
                                     const struct sf_route_name *name)
{
    return sf_rib_find(sf_main_vrf(mirror->router)->rib, &name->prefix, SF_FROM_KERNEL,
                       &name->metric);
}

static bool same_key(const struct sf_next_hop_key *a, const struct sf_next_hop_key *b)
{
    return memcmp(a, b, KEY_HEADER_SIZE) == 0 &&
           memcmp(a->paths, b->paths, a->path_count * sizeof(a->paths[0])) == 0;
}

/* Makes `key`, or NULL for none, the route of that name. */
static void install(struct sf_mirror *mirror, const struct sf_route_name *name,
                    struct sf_next_hop_key *key)
{
    if (key && key->path_count == 1) /* one path has nothing to be weighed against */
        key->paths[0].weight = 1;
    struct sf_next_hop *old = installed(mirror, name);
    if (key ? old && same_key(&old->key, key) : !old)
        return;
    struct sf_rib *rib = sf_main_vrf(mirror->router)->rib;
    if (key ? sf_rib_set_key(rib, &name->prefix, key, &mirror->error)
            : sf_rib_remove(rib, &name->prefix, old, &mirror->error)) {
        sf_main_vrf(mirror->router)->route_changes++;
    } else {
        sf_error_locate(&mirror->error, "%s", sf_prefix_text(&name->prefix).text);
        mirror->failed = true;
    }
}

static bool has_path(const struct sf_next_hop_key *key, const struct sf_next_hop_path *path)
{
    for (unsigned i = 0; i < key->path_count; i++)
        if (key->paths[i].port == path->port &&
            sf_address_equal(&key->paths[i].gateway, &path->gateway))
            return true;
    return false;
}

static struct sf_next_hop_key without_paths(const struct sf_next_hop_key *key,
                                            const struct sf_next_hop_key *unwanted)
{
    struct sf_next_hop_key rest = {.metric = key->metric, .kind = key->kind, .origin = key->origin};
    for (unsigned i = 0; i < key->path_count; i++)
        if (!has_path(unwanted, &key->paths[i]))
            rest.paths[rest.path_count++] = key->paths[i];
    return rest;
}

/* Each path of an IPv6 route is a route of its own to Linux, unless an object holds them. */
static bool has_loose_paths(const struct sf_kernel_route *route)
{
    return route->prefix.address.family == SF_IPV6 && route->type == RTN_UNICAST && !route->object;
}

/* Whether the notice describes the only route of its name. Linux says so in the flags, but for an
 * IPv6 route of several paths: there it lists them all, the old with the new. */
static bool stands_alone(const struct sf_mirror *mirror, const struct change *change,
                         unsigned flags)
{
    if (flags & (NLM_F_EXCL | NLM_F_REPLACE))
        return true;
    if (!has_loose_paths(&change->said) || !change->said.is_multipath)
        return false;
    const struct sf_next_hop *old = installed(mirror, &change->name);
    return !old || (change->usable &&
                    without_paths(&old->key, &change->key).path_count < old->key.path_count);
}

static void take_deletion(struct sf_mirror *mirror, const struct change *change)
{
    const struct sf_next_hop *old = installed(mirror, &change->name);
    if (!old || !has_loose_paths(&change->said)) {
        install(mirror, &change->name, NULL);
    } else if (change->usable) {
        struct sf_next_hop_key rest = without_paths(&old->key, &change->key);
        install(mirror, &change->name, rest.path_count > 0 ? &rest : NULL);
    }
}

static void take_route_notice(struct sf_mirror *mirror, const struct nlmsghdr *message)
{
    struct change change;
    if (!read_change(mirror, message, &change))
        return;
    bool deletes = message->nlmsg_type == RTM_DELROUTE;
    mirror->ipv6_deleted |= deletes && change.name.prefix.address.family == SF_IPV6;
    if (!deletes)
        mark(mirror, &change.name);

    if (contains(mirror->shared_names, &change.name) || change.said.has_more_paths ||
        (!deletes && (change.unclear || !stands_alone(mirror, &change, message->nlmsg_flags))))
        mirror->stale = true;
    else if (deletes)
        take_deletion(mirror, &change);
    else
        install(mirror, &change.name, change.usable ? &change.key : NULL);
}

static void take_object(struct sf_mirror *mirror, const struct nlmsghdr *message)
{
    struct sf_kernel_object object;
    bool moves_routes = false;
    if (sf_message_object(message, &object) &&
        !sf_objects_set(&mirror->objects, &object, &moves_routes)) {
        (void)sf_fail_memory(&mirror->error);
        mirror->failed = true;
    }
    mirror->stale |= moves_routes;
}

/* Discard objects belong to the loopback interface. An IPv4 route goes as a whole when any of its
 * interfaces is deleted. */
static bool can_move_routes(const struct sf_mirror *mirror, const struct nlmsghdr *message)
{
    const struct ifinfomsg *link = sf_message_link(message);
    return link && link->ifi_family == AF_UNSPEC &&
           (message->nlmsg_type == RTM_DELLINK || link->ifi_flags & IFF_LOOPBACK ||
            mirror->port_of(mirror->context, link->ifi_index));
}

void sf_mirror_take_notice(struct sf_mirror *mirror, const struct nlmsghdr *message)
{
    switch (message->nlmsg_type) {
    case RTM_NEWROUTE:
    case RTM_DELROUTE:
        take_route_notice(mirror, message);
        break;
    case RTM_NEWNEXTHOP:
        take_object(mirror, message);
        break;
    /* With the rest, Linux deletes routes, or kills and revives their paths, and does not say. */
    case RTM_NEWLINK:
    case RTM_DELLINK:
        mirror->stale |= can_move_routes(mirror, message);
        break;
    case RTM_NEWADDR:
        mirror->stale |=
            mirror->port_of(mirror->context, sf_message_address_interface(message)) != NULL;
        break;
    case RTM_DELADDR: /* of any interface, as it may be a route's preferred source */
    case RTM_DELNEXTHOP:
        mirror->stale = true;
        break;
    default:
        break;
    }
}

bool sf_mirror_begin_resync(struct sf_mirror *mirror)
{
    struct sf_router *router = mirror->router;
    sf_mirror_release(mirror);
    mirror->marks =
        sf_cuckoo_create(SF_KEY_128, router->engine->reclaimer, sf_main_vrf(router)->rib->seed);
    mirror->shared_names =
        sf_cuckoo_create(SF_KEY_128, router->engine->reclaimer, sf_main_vrf(router)->rib->seed);
    mirror->marks_incomplete = false;
    mirror->last_dumped = (struct sf_route_name){0};
    return mirror->marks && mirror->shared_names;
}

/* An IPv6 dump repeats itself when the table grows under it. */
static bool is_repeat(const struct sf_mirror *mirror, const struct change *change)
{
    const struct sf_next_hop *old = installed(mirror, &change->name);
    return has_loose_paths(&change->said) && change->usable && old && mirror->last_was_taken &&
           same_key(&old->key, &change->key);
}

/* Routes of one name come together, and the first that the router can use is taken. One that it
 * cannot use is left unmarked, for the sweep. */
static void take_dumped_route(struct sf_mirror *mirror, struct change *change)
{
    const struct sf_route_name *name = &change->name;
    if (name->metric != mirror->last_dumped.metric ||
        memcmp(&name->prefix, &mirror->last_dumped.prefix, sizeof(name->prefix)) != 0)
        mirror->last_was_taken = false;
    else if (!is_repeat(mirror, change))
        include(mirror, mirror->shared_names, name);
    mirror->last_dumped = *name;
    if (change->said.has_more_paths) /* any of which may take the place of one that is deleted */
        include(mirror, mirror->shared_names, name);

    if (mirror->last_was_taken || !(change->usable || change->unclear))
        return;
    mirror->last_was_taken = true;
    mark(mirror, name);
    if (change->usable)
        install(mirror, name, &change->key);
    else
        mirror->stale = true;
}

void sf_mirror_take_dumped(struct sf_mirror *mirror, const struct nlmsghdr *message)
{
    struct change change;
    if (message->nlmsg_type == RTM_NEWNEXTHOP)
        take_object(mirror, message);
    else if (message->nlmsg_type == RTM_NEWROUTE && read_change(mirror, message, &change))
        take_dumped_route(mirror, &change);
}

static bool suspect(void *context, const struct sf_prefix *prefix, struct sf_next_hop *next_hop)
{
    struct sf_mirror *mirror = context;
    sf_keep_alive(&mirror->router->events);
    if (next_hop->key.origin == SF_FROM_KERNEL)
        mirror->suspects[mirror->suspect_count++] =
            (struct sf_route_name){*prefix, next_hop->key.metric};
    return true;
}

void sf_mirror_begin_sweep(struct sf_mirror *mirror)
{
    const struct sf_rib *rib = sf_main_vrf(mirror->router)->rib;
    mirror->suspects = reallocarray(NULL, rib->count + 1, sizeof(mirror->suspects[0]));
    if (mirror->suspects) {
        sf_rib_walk(rib, suspect, mirror);
    } else {
        (void)sf_fail_memory(&mirror->error);
        mirror->failed = true;
    }
}

bool sf_mirror_sweep(struct sf_mirror *mirror)
{
    if (mirror->suspect_count == 0 || mirror->marks_incomplete)
        return false;
    const struct sf_route_name *name = &mirror->suspects[--mirror->suspect_count];
    if (!contains(mirror->marks, name))
        install(mirror, name, NULL);
    return true;
}

static void drop_set(struct sf_cuckoo **set)
{
    if (*set)
        sf_cuckoo_destroy(*set);
    *set = NULL;
}

void sf_mirror_end_resync(struct sf_mirror *mirror)
{
    drop_set(&mirror->marks);
    free(mirror->suspects);
    mirror->suspects = NULL;
    mirror->suspect_count = 0;
}

void sf_mirror_release(struct sf_mirror *mirror)
{
    sf_mirror_end_resync(mirror);
    drop_set(&mirror->shared_names);
    sf_objects_clear(&mirror->objects);
}
