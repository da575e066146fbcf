#include "control/router/neighbor.h"

#include <stdlib.h>

#include "control/publish/grace.h"
#include "control/publish/publish.h"
#include "control/route_files/address.h"
#include "control/router/addresses.h"

void sf_neighbors_init(struct sf_neighbors *table, struct sf_engine *engine,
                       struct sf_events *events)
{
    table->engine = engine;
    table->events = events;
    sf_publish_neighbor(engine, SF_OWN_ADDRESS_SLOT, sf_adjacency_make(SF_ACTION_LOCAL, 0, 0));
}

static struct sf_port_neighbors *siblings_of(const struct sf_neighbor *neighbor)
{
    return &neighbor->table->of_port[neighbor->port->number];
}

struct sf_neighbor *sf_neighbor_find(const struct sf_neighbors *table,
                                     const struct sf_interface *port,
                                     const struct sf_address *address)
{
    uint32_t slot = sf_cuckoo_get(sf_port_neighbors(port->shared, address->family), address->bytes);
    return slot < SF_MAX_NEIGHBORS ? table->by_slot[slot] : NULL;
}

static bool find_free_slot(struct sf_neighbors *table, uint32_t *slot, struct sf_error *error)
{
    for (unsigned tried = 0; tried < SF_MAX_NEIGHBORS; tried++) {
        *slot = table->next_slot++ % SF_MAX_NEIGHBORS;
        if (!table->by_slot[*slot])
            return true;
    }
    return sf_fail_as(error, SF_OVER_LIMIT, "more than %d neighbours", SF_MAX_NEIGHBORS);
}

static struct sf_cuckoo *index_of(const struct sf_neighbor *neighbor)
{
    return sf_port_neighbors(neighbor->port->shared, neighbor->address.family);
}

static bool index_neighbor(struct sf_neighbor *neighbor, struct sf_error *error)
{
    sf_neighbor_update(neighbor, SF_NEIGHBOR_UNKNOWN, NULL);
    return sf_check_table(
        sf_cuckoo_put(index_of(neighbor), neighbor->address.bytes, neighbor->slot), error);
}

struct sf_neighbor *sf_neighbor_get(struct sf_neighbors *table, struct sf_interface *port,
                                    const struct sf_address *address, struct sf_error *error)
{
    struct sf_neighbor *neighbor = sf_neighbor_find(table, port, address);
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

    *neighbor = (struct sf_neighbor){.table = table, .port = port, .address = *address};
    if (!find_free_slot(table, &neighbor->slot, error) || !index_neighbor(neighbor, error)) {
        free(neighbor);
        return NULL;
    }
    table->by_slot[neighbor->slot] = neighbor;
    neighbor->is_listed = true;
    table->count++;
    LIST_INSERT_HEAD(&siblings_of(neighbor)->list, neighbor, in_port);
    siblings_of(neighbor)->count++;
    return neighbor;
}

sf_adjacency sf_neighbor_adjacency(const struct sf_neighbor *neighbor)
{
    const struct sf_interface *port = neighbor->port;
    if (sf_neighbor_has_mac(neighbor))
        return sf_adjacency_make(SF_ACTION_SEND, port->number, sf_mac_bits(neighbor->mac));
    if (neighbor->held_count == SF_MOST_HELD_BY_NEIGHBOR) /* there is no use in punting more */
        return sf_adjacency_make(SF_ACTION_RESOLVE, port->number, SF_ASKED_ALREADY);
    return port->shared->unknown_neighbor;
}

static void announce_if_gateway(struct sf_neighbor *neighbor)
{
    if (sf_neighbor_is_gateway(neighbor))
        sf_announce(neighbor->table->events,
                    (struct sf_event){SF_GATEWAY_CHANGED, .neighbor = neighbor});
}

static void publish(struct sf_neighbor *neighbor)
{
    if (sf_publish_neighbor(neighbor->table->engine, neighbor->slot,
                            sf_neighbor_adjacency(neighbor)))
        announce_if_gateway(neighbor);
}

static void announce_change(struct sf_neighbor *neighbor)
{
    sf_announce(neighbor->table->events,
                (struct sf_event){SF_NEIGHBOR_CHANGED, .neighbor = neighbor});
}

void sf_neighbor_set_failed(struct sf_neighbor *neighbor, bool failed)
{
    if (neighbor->failed == failed)
        return;
    neighbor->failed = failed;
    announce_change(neighbor);
    announce_if_gateway(neighbor);
}

void sf_neighbor_update(struct sf_neighbor *neighbor, enum sf_neighbor_state state,
                        const uint8_t *mac)
{
    bool is_news = sf_neighbor_has_mac(neighbor) != (state >= SF_NEIGHBOR_REACHABLE) ||
                   (neighbor->state == SF_NEIGHBOR_PERMANENT) != (state == SF_NEIGHBOR_PERMANENT) ||
                   (mac && memcmp(neighbor->mac, mac, SF_MAC_SIZE) != 0);
    neighbor->state = state;
    neighbor->is_doubted &= state == SF_NEIGHBOR_STALE || state == SF_NEIGHBOR_PROBE;
    if (mac)
        memcpy(neighbor->mac, mac, SF_MAC_SIZE);
    publish(neighbor);
    if (is_news && !neighbor->failed)
        announce_change(neighbor);
    if (state == SF_NEIGHBOR_REACHABLE || state == SF_NEIGHBOR_PERMANENT)
        sf_neighbor_set_failed(neighbor, false);
}

static void release(struct sf_retired *retired)
{
    struct sf_neighbor *neighbor = container_of(retired, struct sf_neighbor, retired);
    neighbor->table->by_slot[neighbor->slot] = NULL;
    free(neighbor);
}

/* For an address that is no neighbour's. It cannot fail if the index has the address already. */
static int index_if_own(const struct sf_interface *port, const struct sf_address *address)
{
    struct sf_cuckoo *index = sf_port_neighbors(port->shared, address->family);
    if (!sf_address_is_link_local(address) && sf_port_is_destination(port, address))
        return sf_cuckoo_put(index, address->bytes, SF_OWN_ADDRESS_SLOT);
    sf_cuckoo_remove(index, address->bytes);
    return 0;
}

void sf_neighbor_forget(struct sf_neighbor *neighbor)
{
    struct sf_held_packet held;
    while (sf_neighbor_unhold(neighbor, &held))
        rte_pktmbuf_free(held.packet);
    sf_neighbor_update(neighbor, SF_NEIGHBOR_UNKNOWN, NULL);
    if (sf_neighbor_is_gateway(neighbor))
        return;

    struct sf_neighbors *table = neighbor->table;
    index_if_own(neighbor->port, &neighbor->address);
    neighbor->is_listed = false;
    table->count--;
    LIST_REMOVE(neighbor, in_port);
    siblings_of(neighbor)->count--;
    sf_reclaimer_retire(table->engine->reclaimer, &neighbor->retired, sizeof(*neighbor), release);
}

bool sf_neighbors_follow_address(struct sf_neighbors *table, const struct sf_interface *port,
                                 const struct sf_address *address, struct sf_error *error)
{
    if (address->family == SF_NO_FAMILY)
        return true;
    struct sf_neighbor *neighbor = sf_neighbor_find(table, port, address);
    if (!neighbor)
        return sf_check_table(index_if_own(port, address), error);
    if (neighbor->state != SF_NEIGHBOR_PERMANENT && !sf_neighbor_is_gateway(neighbor))
        sf_neighbor_forget(neighbor);
    return true;
}

bool sf_neighbor_take_used(struct sf_neighbor *neighbor)
{
    return sf_publish_unused(neighbor->table->engine, neighbor->slot);
}

bool sf_neighbor_hold(struct sf_neighbor *neighbor, struct sf_held_packet held)
{
    if (neighbor->held_count == SF_MOST_HELD_BY_NEIGHBOR)
        return false;
    struct sf_port_neighbors *siblings = siblings_of(neighbor);
    if (siblings->held_packets++ == 0) {
        TAILQ_INIT(&siblings->waiting);
        LIST_INSERT_HEAD(&neighbor->table->holding, siblings, in_holding);
    }
    if (neighbor->held_count == 0)
        TAILQ_INSERT_TAIL(&siblings->waiting, neighbor, in_waiting);
    neighbor->held[neighbor->held_count++] = held;
    neighbor->table->held_packets++;
    if (neighbor->held_count == SF_MOST_HELD_BY_NEIGHBOR)
        publish(neighbor);
    return true;
}

bool sf_neighbor_unhold(struct sf_neighbor *neighbor, struct sf_held_packet *held)
{
    if (neighbor->held_count == 0)
        return false;
    *held = neighbor->held[0];
    memmove(neighbor->held, neighbor->held + 1, --neighbor->held_count * sizeof(*held));
    neighbor->table->held_packets--;
    struct sf_port_neighbors *siblings = siblings_of(neighbor);
    if (neighbor->held_count == 0)
        TAILQ_REMOVE(&siblings->waiting, neighbor, in_waiting);
    if (--siblings->held_packets == 0)
        LIST_REMOVE(siblings, in_holding);
    if (neighbor->held_count == SF_MOST_HELD_BY_NEIGHBOR - 1)
        publish(neighbor);
    return true;
}

struct sf_neighbor *sf_neighbors_longest_waiting(const struct sf_neighbors *table)
{
    const struct sf_port_neighbors *fullest = LIST_FIRST(&table->holding);
    for (const struct sf_port_neighbors *port = fullest; port; port = LIST_NEXT(port, in_holding))
        if (port->held_packets > fullest->held_packets)
            fullest = port;
    return TAILQ_FIRST(&fullest->waiting);
}

static void publish_role(const struct sf_neighbor *neighbor)
{
    sf_publish_is_gateway(neighbor->table->engine, neighbor->slot,
                          sf_neighbor_is_gateway(neighbor));
}

void sf_neighbor_watch(struct sf_neighbor *neighbor, struct sf_neighbor_watch *watch)
{
    watch->neighbor = neighbor;
    LIST_INSERT_HEAD(&neighbor->watches, watch, in_neighbor);
    publish_role(neighbor);
}

void sf_neighbor_unwatch(struct sf_neighbor_watch *watch)
{
    LIST_REMOVE(watch, in_neighbor);
    publish_role(watch->neighbor);
    if (watch->neighbor->state == SF_NEIGHBOR_UNKNOWN && !sf_neighbor_is_gateway(watch->neighbor))
        sf_neighbor_forget(watch->neighbor);
}

static void announce_if_static(struct sf_neighbor *neighbor, enum sf_event_kind kind)
{
    if (neighbor->state == SF_NEIGHBOR_PERMANENT)
        sf_announce(neighbor->table->events, (struct sf_event){kind, .neighbor = neighbor});
}

bool sf_neighbor_set_static(struct sf_neighbors *table, struct sf_interface *port,
                            const struct sf_address *address, const uint8_t mac[SF_MAC_SIZE],
                            enum sf_origin origin, struct sf_error *error)
{
    struct sf_neighbor *neighbor = sf_neighbor_get(table, port, address, error);
    if (!neighbor)
        return false;
    announce_if_static(neighbor, SF_STATIC_NEIGHBOR_DELETED);
    neighbor->origin = origin;
    sf_neighbor_update(neighbor, SF_NEIGHBOR_PERMANENT, mac);
    announce_if_static(neighbor, SF_STATIC_NEIGHBOR_ADDED);
    return true;
}

void sf_neighbor_remove(struct sf_neighbor *neighbor)
{
    announce_if_static(neighbor, SF_STATIC_NEIGHBOR_DELETED);
    neighbor->due_ns = 0;
    sf_neighbor_forget(neighbor);
}

bool sf_neighbor_delete(struct sf_neighbors *table, struct sf_interface *port,
                        const struct sf_address *address, struct sf_error *error)
{
    struct sf_neighbor *neighbor = sf_neighbor_find(table, port, address);
    if (!neighbor)
        return sf_fail_as(error, SF_NOT_FOUND, "%s has no neighbour %s", port->request.name,
                          sf_address_text(address).text);
    if (sf_neighbor_is_from_kernel(neighbor))
        return sf_fail_as(error, SF_IN_USE,
                          "the neighbour %s comes from the kernel; remove it there",
                          sf_address_text(address).text);
    sf_neighbor_remove(neighbor);
    return true;
}

void sf_neighbor_doubt(struct sf_neighbor *neighbor)
{
    neighbor->due_ns = 0;
    neighbor->probes = 0;
    if (sf_neighbor_has_mac(neighbor)) {
        sf_neighbor_update(neighbor, SF_NEIGHBOR_STALE, NULL);
        neighbor->is_doubted = true;
    }
}

/* Neighbours are kept by slot and the port by name, since any may go between two steps. */
struct flush {
    struct sf_job job;
    struct sf_neighbors *table;
    char port[SF_PORT_NAME_SIZE];
    unsigned slot;
};

static void flush_neighbor(struct sf_neighbor *neighbor)
{
    if (sf_neighbor_is_gateway(neighbor))
        sf_neighbor_doubt(neighbor);
    else
        sf_neighbor_forget(neighbor);
}

static enum sf_progress flush_some(struct sf_job *job, struct sf_error *error)
{
    (void)error;
    struct flush *flush = (struct flush *)job;
    for (unsigned long began = sf_step_begin(); flush->slot < SF_MAX_NEIGHBORS;) {
        struct sf_neighbor *neighbor = flush->table->by_slot[flush->slot++];
        if (!neighbor)
            continue;
        const struct sf_interface *port = neighbor->port;
        if (neighbor->is_listed && neighbor->state != SF_NEIGHBOR_PERMANENT &&
            (!*flush->port || strcmp(flush->port, port->request.name) == 0))
            flush_neighbor(neighbor);
        if (!sf_step_has_time(began))
            return SF_WORKING;
    }
    return SF_DONE;
}

struct sf_job *sf_neighbors_flush(struct sf_neighbors *table, const struct sf_interface *port,
                                  struct sf_error *error)
{
    struct flush *flush = sf_job_create(sizeof(*flush), flush_some, sf_job_free, error);
    if (!flush)
        return NULL;
    flush->table = table;
    if (port)
        memcpy(flush->port, port->request.name, sizeof(flush->port));
    return &flush->job;
}

void sf_neighbors_drop_port(struct sf_neighbors *table, struct sf_interface *port)
{
    for (struct sf_neighbor *neighbor = LIST_FIRST(&table->of_port[port->number].list), *next;
         neighbor; neighbor = next) {
        next = LIST_NEXT(neighbor, in_port);
        sf_neighbor_forget(neighbor);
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
