/* What workers are told to do with a packet. Only this file knows how an adjacency is laid out; its
 * callers say what they mean, and where to put it. */
#ifndef SF_CONTROL_ROUTER_ADJACENCIES_H
#define SF_CONTROL_ROUTER_ADJACENCIES_H

#include "control/route_files/route.h"
#include "dataplane/forwarding.h"
#include "dataplane/group.h"

struct sf_next_hop_path {
    uint16_t port;
    uint16_t weight;
    struct sf_address gateway;
    uint8_t zero; /* fills the padding, so that paths compare with memcmp */
};

/* What a port does about neighbours that are not known: resolve them or, given a MAC address,
 * pretend that they have that one. Before workers can reach the port. */
void sf_publish_strangers(struct sf_forwarding *forwarding, unsigned port, const uint8_t *mac);

/* Send to a neighbour. `mac` is NULL if it is not known. */
void sf_publish_neighbor(struct sf_forwarding *forwarding, _Atomic sf_adjacency *place,
                         unsigned port, const uint8_t *mac);

/* The neighbour is not known, and there is no use in punting more packets for it. */
void sf_publish_asked_already(_Atomic sf_adjacency *place, unsigned port);

/* The destination is itself a neighbour on that port. */
void sf_publish_copy(_Atomic sf_adjacency *place, const _Atomic sf_adjacency *original);
void sf_publish_on_link(_Atomic sf_adjacency *place, unsigned port);

/* For any kind of route but unicast. */
void sf_publish_kind(_Atomic sf_adjacency *place, enum sf_route_kind kind);

/* A path is known by its gateway and its port's name, which outlast its route and a restart. */
struct sf_group_member sf_path_as_member(const struct sf_next_hop_path *path,
                                         const char *port_name);

/* Once its adjacencies are written and its buckets dealt. */
void sf_publish_group(_Atomic sf_adjacency *place, const struct sf_group *group);

#endif
