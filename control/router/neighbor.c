#include "control/router/neighbor.h"

#include <stdlib.h>

#include "control/router/addresses.h"
#include "control/routes/address.h"

#define MOST_HELD_BY_PORT 256
#define MOST_HELD 1024

static struct sf_neighbor_slot *slot_of(const struct sf_neighbor *neighbor)
{
    return &neighbor->router->forwarding->neighbors[neighbor->slot];
}

struct sf_neighbor *sf_neighbor_find(const struct sf_interface *port,
                                     const struct sf_address *address)
{
    const struct sf_cuckoo *table = port->shared->neighbors;
    /* An IPv6 address that looks like a mapped one must not find an IPv4 neighbour. */
    if (!table || !sf_address_is_unicast(address))
        return NULL;
    uint8_t key[16];
    sf_neighbor_key(address->family, address->bytes, key);
    uint32_t slot = sf_cuckoo_get(table, key);
    return slot == SF_NO_VALUE ? NULL : port->router->neighbors[slot];
}

static bool find_free_slot(struct sf_router *router, uint32_t *slot, struct sf_error *error)
{
    for (unsigned tried = 0; tried < SF_MAX_NEIGHBORS; tried++) {
        *slot = router->neighbor_cursor++ % SF_MAX_NEIGHBORS;
        if (!router->neighbors[*slot])
            return true;
    }
    return sf_fail(error, "more than %d neighbours", SF_MAX_NEIGHBORS);
}

static bool index_neighbor(struct sf_neighbor *neighbor, struct sf_error *error)
{
    struct sf_port *port = neighbor->port->shared;
    if (!port->neighbors) {
        struct sf_router *router = neighbor->router;
        struct sf_cuckoo *table =
            sf_cuckoo_create(SF_KEY_128, router->engine->reclaimer, router->seed);
        if (!table)
            return sf_fail_memory(error);
        /* Release, pairing with the egress step's acquire. */
        atomic_store_explicit(&port->neighbors, table, memory_order_release);
    }
    sf_neighbor_update(neighbor, SF_NEIGHBOR_UNKNOWN, NULL);
    uint8_t key[16];
    sf_neighbor_key(neighbor->address.family, neighbor->address.bytes, key);
    return sf_check_table(sf_cuckoo_put(port->neighbors, key, neighbor->slot), error);
}

struct sf_neighbor *sf_neighbor_get(struct sf_interface *port, const struct sf_address *address,
                                    struct sf_error *error)
{
    struct sf_neighbor *neighbor = sf_neighbor_find(port, address);
    if (neighbor)
        return neighbor;
    if (!sf_address_is_unicast(address)) {
        sf_error_set(error, "%s cannot be a neighbour's address", sf_address_text(address).text);
        return NULL;
    }
    neighbor = malloc(sizeof(*neighbor));
    if (!neighbor) {
        (void)sf_fail_memory(error);
        return NULL;
    }

    struct sf_router *router = port->router;
    *neighbor = (struct sf_neighbor){.router = router, .port = port, .address = *address};
    if (!find_free_slot(router, &neighbor->slot, error) || !index_neighbor(neighbor, error)) {
        free(neighbor);
        return NULL;
    }
    router->neighbors[neighbor->slot] = neighbor;
    TAILQ_INSERT_TAIL(&router->neighbor_list, neighbor, in_router);
    router->neighbor_count++;
    port->neighbor_count++;
    return neighbor;
}

void sf_neighbor_update(struct sf_neighbor *neighbor, enum sf_neighbor_state state,
                        const uint8_t *mac)
{
    neighbor->state = state;
    if (mac)
        memcpy(neighbor->mac, mac, SF_MAC_SIZE);
    sf_adjacency adjacency =
        sf_neighbor_has_mac(neighbor)
            ? sf_adjacency_make(SF_ACTION_SEND, neighbor->port->number, sf_mac_bits(neighbor->mac))
            : neighbor->port->shared->unknown_neighbor;
    if (adjacency == sf_adjacency_read(&slot_of(neighbor)->adjacency))
        return;

    sf_adjacency_publish(&slot_of(neighbor)->adjacency, adjacency);
    struct sf_neighbor_watch *watch;
    LIST_FOREACH(watch, &neighbor->watches, in_neighbor)
        sf_adjacency_publish(watch->adjacency, adjacency);
}

static void release(struct sf_retired *retired)
{
    struct sf_neighbor *neighbor = container_of(retired, struct sf_neighbor, retired);
    neighbor->router->neighbors[neighbor->slot] = NULL;
    free(neighbor);
}

void sf_neighbor_forget(struct sf_neighbor *neighbor)
{
    struct sf_held_packet held;
    while (sf_neighbor_unhold(neighbor, &held))
        rte_pktmbuf_free(held.packet);
    sf_neighbor_update(neighbor, SF_NEIGHBOR_UNKNOWN, NULL);
    if (sf_neighbor_is_gateway(neighbor))
        return;

    struct sf_router *router = neighbor->router;
    uint8_t key[16];
    sf_neighbor_key(neighbor->address.family, neighbor->address.bytes, key);
    sf_cuckoo_remove(neighbor->port->shared->neighbors, key);
    TAILQ_REMOVE(&router->neighbor_list, neighbor, in_router);
    router->neighbor_count--;
    neighbor->port->neighbor_count--;
    sf_reclaimer_retire(router->engine->reclaimer, &neighbor->retired, sizeof(*neighbor), release);
}

bool sf_neighbor_take_used(struct sf_neighbor *neighbor)
{
    /* Relaxed: a hint that orders nothing. */
    return atomic_exchange_explicit(&slot_of(neighbor)->used, false, memory_order_relaxed);
}

bool sf_neighbor_hold(struct sf_neighbor *neighbor, struct sf_held_packet held)
{
    if (neighbor->held_count == SF_MOST_HELD_BY_NEIGHBOR ||
        neighbor->port->held_packets == MOST_HELD_BY_PORT ||
        neighbor->router->held_packets == MOST_HELD)
        return false;
    neighbor->held[neighbor->held_count++] = held;
    neighbor->port->held_packets++;
    neighbor->router->held_packets++;
    return true;
}

bool sf_neighbor_unhold(struct sf_neighbor *neighbor, struct sf_held_packet *held)
{
    if (neighbor->held_count == 0)
        return false;
    *held = neighbor->held[0];
    memmove(neighbor->held, neighbor->held + 1, --neighbor->held_count * sizeof(*held));
    neighbor->port->held_packets--;
    neighbor->router->held_packets--;
    return true;
}

void sf_neighbor_watch(struct sf_neighbor *neighbor, struct sf_neighbor_watch *watch)
{
    watch->neighbor = neighbor;
    LIST_INSERT_HEAD(&neighbor->watches, watch, in_neighbor);
    sf_adjacency_publish(watch->adjacency, sf_adjacency_read(&slot_of(neighbor)->adjacency));
}

void sf_neighbor_unwatch(struct sf_neighbor_watch *watch)
{
    LIST_REMOVE(watch, in_neighbor);
    if (watch->neighbor->state == SF_NEIGHBOR_UNKNOWN)
        sf_neighbor_forget(watch->neighbor);
}

static void note_erasure(const struct sf_neighbor *neighbor)
{
    if (neighbor->state == SF_NEIGHBOR_PERMANENT)
        sf_router_note_erasure(neighbor->router, neighbor->origin, "neigh del %s dev %s",
                               sf_address_text(&neighbor->address).text,
                               neighbor->port->request.name);
}

bool sf_neighbor_set_static(struct sf_interface *port, const struct sf_address *address,
                            const uint8_t mac[SF_MAC_SIZE], enum sf_origin origin,
                            struct sf_error *error)
{
    struct sf_neighbor *neighbor = sf_neighbor_get(port, address, error);
    if (!neighbor)
        return false;
    note_erasure(neighbor);
    neighbor->origin = origin;
    sf_neighbor_update(neighbor, SF_NEIGHBOR_PERMANENT, mac);
    return true;
}

bool sf_neighbor_delete(struct sf_interface *port, const struct sf_address *address,
                        struct sf_error *error)
{
    struct sf_neighbor *neighbor = sf_neighbor_find(port, address);
    if (!neighbor)
        return sf_fail(error, "%s has no neighbour %s", port->request.name,
                       sf_address_text(address).text);
    note_erasure(neighbor);
    neighbor->due_ns = 0;
    sf_neighbor_forget(neighbor);
    return true;
}

void sf_neighbors_drop_port(struct sf_interface *port)
{
    struct sf_neighbor *neighbor = TAILQ_FIRST(&port->router->neighbor_list);
    while (neighbor && port->neighbor_count > 0) {
        struct sf_neighbor *next = TAILQ_NEXT(neighbor, in_router);
        if (neighbor->port == port)
            sf_neighbor_forget(neighbor);
        neighbor = next;
    }
}

const char *sf_neighbor_state_name(enum sf_neighbor_state state)
{
    static const char *const names[] = {
        [SF_NEIGHBOR_UNKNOWN] = "unknown",     [SF_NEIGHBOR_INCOMPLETE] = "incomplete",
        [SF_NEIGHBOR_REACHABLE] = "reachable", [SF_NEIGHBOR_STALE] = "stale",
        [SF_NEIGHBOR_PROBE] = "probe",         [SF_NEIGHBOR_PERMANENT] = "permanent",
    };
    return names[state];
}
