/* The neighbour table. It is apart from the routes, so that losing a neighbour loses no route.
 * When to ask and when to forget is the resolver's business. */
#ifndef SF_CONTROL_ROUTER_NEIGHBOR_H
#define SF_CONTROL_ROUTER_NEIGHBOR_H

#include "control/jobs/job.h"
#include "control/router/ports.h"

#define SF_MOST_HELD_BY_NEIGHBOR 16

/* RFC 4861, 7.3.2, used for ARP too. */
enum sf_neighbor_state {
    SF_NEIGHBOR_UNKNOWN, /* a gateway that has not answered */
    SF_NEIGHBOR_INCOMPLETE,
    SF_NEIGHBOR_REACHABLE,
    SF_NEIGHBOR_STALE,
    SF_NEIGHBOR_PROBE,
    SF_NEIGHBOR_PERMANENT,
};

/* A next hop's use of a neighbour, which makes the neighbour a gateway. */
struct sf_neighbor_watch {
    struct sf_neighbor *neighbor;
    LIST_ENTRY(sf_neighbor_watch) in_neighbor;
};

struct sf_held_packet {
    struct rte_mbuf *packet;
    uint16_t ingress;
};

struct sf_neighbor {
    struct sf_neighbors *table;
    struct sf_interface *port;
    struct sf_address address;
    uint8_t mac[SF_MAC_SIZE];
    enum sf_neighbor_state state;
    bool failed;           /* it was given up, and has not answered since */
    bool is_listed;        /* false once it is forgotten, though it keeps its slot a while */
    bool is_doubted;       /* so the question goes to all, and not to `mac` */
    enum sf_origin origin; /* if permanent */
    uint32_t slot;
    LIST_HEAD(, sf_neighbor_watch) watches;

    uint64_t due_ns;
    unsigned probes;
    unsigned held_count;
    struct sf_held_packet held[SF_MOST_HELD_BY_NEIGHBOR];

    LIST_ENTRY(sf_neighbor) in_port;
    TAILQ_ENTRY(sf_neighbor) in_waiting;
    struct sf_retired retired;
};

struct sf_neighbors {
    struct sf_engine *engine;
    struct sf_events *events;

    unsigned count;
    unsigned held_packets;
    unsigned next_slot; /* where the search for a free one resumes */
    struct sf_neighbor *by_slot[SF_MAX_NEIGHBORS];
    struct sf_port_neighbors {
        LIST_HEAD(, sf_neighbor) list;
        unsigned count;
        unsigned held_packets;
        TAILQ_HEAD(, sf_neighbor) waiting; /* those with packets, the earliest first */
        LIST_ENTRY(sf_port_neighbors) in_holding;
    } of_port[SF_MAX_PORTS];
    LIST_HEAD(, sf_port_neighbors) holding; /* the ports that have any */
};

void sf_neighbors_init(struct sf_neighbors *table, struct sf_engine *engine,
                       struct sf_events *events);

static inline bool sf_neighbor_has_mac(const struct sf_neighbor *neighbor)
{
    return neighbor->state >= SF_NEIGHBOR_REACHABLE;
}

static inline bool sf_neighbor_is_gateway(const struct sf_neighbor *neighbor)
{
    return !LIST_EMPTY(&neighbor->watches);
}

static inline bool sf_neighbor_is_from_kernel(const struct sf_neighbor *neighbor)
{
    return neighbor->state == SF_NEIGHBOR_PERMANENT && neighbor->origin == SF_FROM_KERNEL;
}

/* What workers are to do with a packet for it. */
sf_adjacency sf_neighbor_adjacency(const struct sf_neighbor *neighbor);

struct sf_neighbor *sf_neighbor_find(const struct sf_neighbors *table,
                                     const struct sf_interface *port,
                                     const struct sf_address *address);

/* Finds the neighbour, or adds it as unknown. */
struct sf_neighbor *sf_neighbor_get(struct sf_neighbors *table, struct sf_interface *port,
                                    const struct sf_address *address, struct sf_error *error);

/* Changes its state, and its MAC address unless that is NULL, and tells the workers. */
void sf_neighbor_update(struct sf_neighbor *neighbor, enum sf_neighbor_state state,
                        const uint8_t *mac);

/* Routes shun a gateway that has failed. Becoming reachable or permanent ends that. */
void sf_neighbor_set_failed(struct sf_neighbor *neighbor, bool failed);

/* Removes the neighbour and its held packets. A gateway stays, as unknown. */
void sf_neighbor_forget(struct sf_neighbor *neighbor);

/* A learnt neighbour's MAC address may be another's by now. It keeps its traffic while the whole
 * link is asked afresh. */
void sf_neighbor_doubt(struct sf_neighbor *neighbor);

/* After the port has gained or lost an address, virtual or not. A packet for that address which a
 * route of another VRF sends to the link is then local. Only a gain can fail. */
bool sf_neighbors_follow_address(struct sf_neighbors *table, const struct sf_interface *port,
                                 const struct sf_address *address, struct sf_error *error);

/* Whether a worker has sent to it as a destination since the last call. */
bool sf_neighbor_take_used(struct sf_neighbor *neighbor);

/* Keeps a packet until the neighbour answers. False if too many wait for it already; while they
 * do, workers punt no more. */
bool sf_neighbor_hold(struct sf_neighbor *neighbor, struct sf_held_packet held);

/* Gives back the packet that has waited longest. False if there is none. */
bool sf_neighbor_unhold(struct sf_neighbor *neighbor, struct sf_held_packet *held);

/* Of the port that holds most packets, the neighbour whose have waited longest. One must exist.
 * Cost: linear in the ports that hold any. */
struct sf_neighbor *sf_neighbors_longest_waiting(const struct sf_neighbors *table);

void sf_neighbor_watch(struct sf_neighbor *neighbor, struct sf_neighbor_watch *watch);
void sf_neighbor_unwatch(struct sf_neighbor_watch *watch);

/* `neigh add`, which replaces whatever was known, and `neigh del`. */
bool sf_neighbor_set_static(struct sf_neighbors *table, struct sf_interface *port,
                            const struct sf_address *address, const uint8_t mac[SF_MAC_SIZE],
                            enum sf_origin origin, struct sf_error *error);
bool sf_neighbor_delete(struct sf_neighbors *table, struct sf_interface *port,
                        const struct sf_address *address, struct sf_error *error);

/* As `neigh del`, whatever its origin. */
void sf_neighbor_remove(struct sf_neighbor *neighbor);

/* `neigh flush`, as a job: forgets the learnt neighbours of the port, or with NULL of all ports. A
 * gateway keeps its MAC address, and so its traffic, while it is asked for afresh. */
struct sf_job *sf_neighbors_flush(struct sf_neighbors *table, const struct sf_interface *port,
                                  struct sf_error *error);

/* When no route leads through them. Cost: linear in the port's neighbours. */
void sf_neighbors_drop_port(struct sf_neighbors *table, struct sf_interface *port);

const char *sf_neighbor_state_name(enum sf_neighbor_state state);

#endif
