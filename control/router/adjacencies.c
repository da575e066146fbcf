#include "control/router/adjacencies.h"

#include <stdlib.h>

#include "tables/random.h"

static_assert(sizeof(struct sf_next_hop_path) == 22, "a path has no padding");
static_assert(SF_MAX_PATHS <= 64, "a worker keeps a group's living paths in one word");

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
    if (adjacency != sf_adjacency_read(place)) /* a store would cost the workers a cache miss */
        sf_adjacency_publish(place, adjacency);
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

struct sf_group *sf_group_create(const struct sf_next_hop_path *paths, unsigned count)
{
    struct sf_group *group = calloc(1, sizeof(*group) + count * sizeof(group->paths[0]));
    if (!group)
        return NULL;
    group->count = count;
    for (unsigned i = 0; i < count; i++) {
        const uint8_t *gateway = paths[i].gateway.bytes;
        group->salt = sf_mix(group->salt ^ sf_load64(gateway)) ^ sf_load64(gateway + 8);
        group->paths[i].weight = paths[i].weight;
    }
    return group;
}

_Atomic sf_adjacency *sf_group_place(struct sf_group *group, unsigned path)
{
    return &group->paths[path].adjacency;
}

void sf_publish_group(_Atomic sf_adjacency *place, const struct sf_group *group)
{
    /* Linux gives a process no address past 47 bits unless it asks for one. */
    sf_adjacency_publish(place, sf_adjacency_make(SF_ACTION_BALANCE, 0, (uintptr_t)group));
}
