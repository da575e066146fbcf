#include "control/router/adjacencies.h"

#include "tables/random.h"

static_assert(sizeof(struct sf_next_hop_path) == 22, "a path has no padding");
static_assert(SF_MAX_PATHS <= SF_MAX_GROUP_PATHS, "a group has room for every path");

/* A store would cost the workers a cache miss. */
static void publish_if_new(_Atomic sf_adjacency *place, sf_adjacency adjacency)
{
    if (adjacency != sf_adjacency_read(place))
        sf_adjacency_publish(place, adjacency);
}

void sf_publish_strangers(struct sf_forwarding *forwarding, unsigned port, const uint8_t *mac)
{
    forwarding->ports[port].unknown_neighbor =
        mac ? sf_adjacency_make(SF_ACTION_SEND, port, sf_mac_bits(mac))
            : sf_adjacency_make(SF_ACTION_RESOLVE, port, 0);
}

void sf_publish_neighbor(struct sf_forwarding *forwarding, _Atomic sf_adjacency *place,
                         unsigned port, const uint8_t *mac)
{
    sf_adjacency adjacency = mac ? sf_adjacency_make(SF_ACTION_SEND, port, sf_mac_bits(mac))
                                 : forwarding->ports[port].unknown_neighbor;
    publish_if_new(place, adjacency);
}

void sf_publish_copy(_Atomic sf_adjacency *place, const _Atomic sf_adjacency *original)
{
    publish_if_new(place, sf_adjacency_read(original));
}

void sf_publish_asked_already(_Atomic sf_adjacency *place, unsigned port)
{
    sf_adjacency_publish(place, sf_adjacency_make(SF_ACTION_RESOLVE, port, SF_ASKED_ALREADY));
}

void sf_publish_on_link(_Atomic sf_adjacency *place, unsigned port)
{
    sf_adjacency_publish(place, sf_adjacency_make(SF_ACTION_ON_LINK, port, 0));
}

void sf_publish_kind(_Atomic sf_adjacency *place, enum sf_route_kind kind)
{
    static const enum sf_action actions[] = {
        [SF_ROUTE_BLACKHOLE] = SF_ACTION_BLACKHOLE, [SF_ROUTE_UNREACHABLE] = SF_ACTION_UNREACHABLE,
        [SF_ROUTE_PROHIBIT] = SF_ACTION_PROHIBIT,   [SF_ROUTE_LOCAL] = SF_ACTION_LOCAL,
        [SF_ROUTE_BROADCAST] = SF_ACTION_BROADCAST,
    };
    sf_adjacency_publish(place, sf_adjacency_make(actions[kind], 0, 0));
}

struct sf_group_member sf_path_as_member(const struct sf_next_hop_path *path, const char *port_name)
{
    uint64_t identity = sf_mix(sf_load64(path->gateway.bytes)) ^ sf_load64(path->gateway.bytes + 8);
    for (; *port_name; port_name++)
        identity = sf_mix(identity) + (uint8_t)*port_name;
    return (struct sf_group_member){identity, path->weight};
}

void sf_publish_group(_Atomic sf_adjacency *place, const struct sf_group *group)
{
    /* Linux gives a process no address past 47 bits unless it asks for one. */
    sf_adjacency_publish(place, sf_adjacency_make(SF_ACTION_BALANCE, 0, (uintptr_t)group));
}
