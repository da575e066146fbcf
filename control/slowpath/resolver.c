#include "control/slowpath/resolver.h"

#include "control/router/addresses.h"
#include "control/slowpath/arp.h"
#include "control/slowpath/ndp.h"
#include "control/slowpath/output.h"
#include "dataplane/clock.h"
#include "tables/random.h"

#define MOST_PROBES 3 /* RFC 4861, 10 */
#define RETRANSMIT_NS SF_NS_PER_SECOND
#define ROUND_NS 100000000
#define MOST_TIMERS_A_TICK 1024 /* a round of 100,000 neighbours */
#define MOST_SENT_A_TICK 256    /* so that the queue to a device has room for them */
/* For each port, so that thousands of silent gateways on one delay no probe on another. */
#define MOST_SENT_A_ROUND 256

/* Traffic may fill the table only this far, and mere questions less far, so that a flood leaves
 * room for other ports, for gateways and for static neighbours. */
#define MOST_BY_PORT 16384
#define MOST_IN_ALL 49152
#define QUESTION_SHARE 4

static bool has_room(const struct sf_neighbors *neighbors, const struct sf_interface *port,
                     unsigned share)
{
    return neighbors->of_port[port->number].count < MOST_BY_PORT / share &&
           neighbors->count < MOST_IN_ALL / share;
}

static uint64_t retransmit_ns(const struct sf_resolver *resolver)
{
    return RTE_MIN(RETRANSMIT_NS, resolver->timeout_ns);
}

static void solicit(const struct sf_resolver *resolver, struct sf_neighbor *neighbor)
{
    neighbor->probes++;
    neighbor->due_ns = resolver->now_ns + retransmit_ns(resolver);
    struct sf_neighbor asked = *neighbor;
    if (neighbor->is_doubted) /* one without a MAC address is asked for by broadcast */
        asked.state = SF_NEIGHBOR_INCOMPLETE;
    (neighbor->address.family == SF_IPV4 ? sf_arp_solicit : sf_ndp_solicit)(
        sf_vrf_of(resolver->router, neighbor->port), &asked);
}

static void begin_probing(const struct sf_resolver *resolver, struct sf_neighbor *neighbor)
{
    sf_neighbor_update(
        neighbor, sf_neighbor_has_mac(neighbor) ? SF_NEIGHBOR_PROBE : SF_NEIGHBOR_INCOMPLETE, NULL);
    neighbor->probes = 0;
    solicit(resolver, neighbor);
}

/* A live host answers in moments, so the search that has gone on longest is the one to end. Thus
 * a scan, however slow, neither keeps others' packets from waiting nor fills the table. */
static void end_longest_wait(struct sf_neighbors *neighbors)
{
    struct sf_neighbor *neighbor = sf_neighbors_longest_waiting(neighbors);
    struct sf_held_packet held;
    while (sf_neighbor_unhold(neighbor, &held)) {
        sf_count_refusal(neighbor->port, SF_PUNT_HELD);
        rte_pktmbuf_free(held.packet);
    }
    if (!sf_neighbor_is_gateway(neighbor))
        sf_neighbor_forget(neighbor);
}

/* The neighbour, with a search begun if it is not known. NULL if there is no room for it. */
static struct sf_neighbor *need(struct sf_resolver *resolver, struct sf_interface *port,
                                const struct sf_address *address)
{
    struct sf_error ignored;
    struct sf_neighbors *neighbors = &resolver->router->neighbors;
    struct sf_neighbor *neighbor = sf_neighbor_find(neighbors, port, address);
    if (!neighbor && has_room(neighbors, port, 1))
        neighbor = sf_neighbor_get(neighbors, port, address, &ignored);
    if (neighbor &&
        (neighbor->state == SF_NEIGHBOR_UNKNOWN || neighbor->state == SF_NEIGHBOR_STALE))
        begin_probing(resolver, neighbor);
    return neighbor;
}

void sf_resolver_send(struct sf_resolver *resolver, struct sf_interface *port,
                      const struct sf_address *address, struct sf_held_packet held)
{
    if (sf_interface_is_silent(port)) {
        rte_pktmbuf_free(held.packet);
        return;
    }
    struct sf_neighbor *neighbor = need(resolver, port, address);
    if (neighbor && sf_neighbor_has_mac(neighbor)) {
        sf_output_routed(neighbor, held.packet);
    } else if (!neighbor || !sf_neighbor_hold(neighbor, held)) {
        sf_count_refusal(port, neighbor ? SF_PUNT_HELD : SF_PUNT_NEIGHBOR_TABLE);
        rte_pktmbuf_free(held.packet);
    } else if (neighbor->table->held_packets > SF_MOST_HELD) {
        end_longest_wait(neighbor->table);
    }
}

static void release_held(struct sf_neighbor *neighbor)
{
    struct sf_held_packet held;
    while (sf_neighbor_unhold(neighbor, &held)) {
        if (sf_interface_is_silent(neighbor->port))
            rte_pktmbuf_free(held.packet);
        else
            sf_output_routed(neighbor, held.packet);
    }
}

/* A link may come back with other hosts behind it, and they need not announce themselves. */
static void ask_afresh(const struct sf_neighbors *neighbors, const struct sf_interface *port)
{
    struct sf_neighbor *neighbor;
    LIST_FOREACH(neighbor, &neighbors->of_port[port->number].list, in_port)
        if (neighbor->state != SF_NEIGHBOR_PERMANENT)
            sf_neighbor_doubt(neighbor);
}

static void hear(void *context, const struct sf_event *event)
{
    const struct sf_resolver *resolver = context;
    if (event->kind == SF_STATIC_NEIGHBOR_ADDED)
        release_held(event->neighbor);
    else if (event->kind == SF_LINK_CHANGED && sf_port_is_up(event->port->shared))
        ask_afresh(&resolver->router->neighbors, event->port);
}

void sf_resolver_init(struct sf_resolver *resolver, struct sf_router *router, uint64_t timeout_ns,
                      uint64_t seed)
{
    *resolver = (struct sf_resolver){
        .router = router, .timeout_ns = timeout_ns, .random = seed, .round.port = SF_MAX_PORTS};
    sf_events_join(&router->events, &resolver->listener, hear, resolver);
}

/* From half to one and a half times the timeout, so that neighbours drift apart: RFC 4861, 6.3.2.
 */
static void settle(struct sf_resolver *resolver, struct sf_neighbor *neighbor,
                   enum sf_neighbor_state state, const uint8_t *mac)
{
    uint64_t timeout = resolver->timeout_ns;
    sf_neighbor_update(neighbor, state, mac);
    sf_neighbor_take_used(neighbor);
    neighbor->due_ns = resolver->now_ns + timeout / 2 + sf_random(&resolver->random) % timeout;
}

/* RFC 4861, 7.2.3 and 7.2.5; RFC 826. */
void sf_resolver_learn(struct sf_resolver *resolver, struct sf_interface *port,
                       const struct sf_sighting *sighting)
{
    const uint8_t *mac = sighting->mac;
    if (mac && (mac[0] & 1 || sf_mac_bits(mac) == 0))
        return;
    struct sf_error ignored;
    struct sf_neighbors *neighbors = &resolver->router->neighbors;
    struct sf_neighbor *neighbor = sf_neighbor_find(neighbors, port, &sighting->address);
    if (!neighbor && mac && sighting->asks_for_us && has_room(neighbors, port, QUESTION_SHARE) &&
        sf_port_reaches(port, &sighting->address) && !sf_port_has_address(port, &sighting->address))
        neighbor = sf_neighbor_get(neighbors, port, &sighting->address, &ignored);
    if (!neighbor || neighbor->state == SF_NEIGHBOR_PERMANENT)
        return;

    bool known = sf_neighbor_has_mac(neighbor);
    bool differs = mac && (!known || memcmp(mac, neighbor->mac, SF_MAC_SIZE) != 0);
    if (known && differs && !sighting->overrides && !neighbor->is_doubted) {
        if (neighbor->state == SF_NEIGHBOR_REACHABLE)
            settle(resolver, neighbor, SF_NEIGHBOR_STALE, NULL);
    } else if (differs || (known && sighting->answers_us)) {
        settle(resolver, neighbor, sighting->answers_us ? SF_NEIGHBOR_REACHABLE : SF_NEIGHBOR_STALE,
               mac);
        release_held(neighbor);
    }
}

/* A gateway stays, and is still due, so the next round begins a new search for it. */
static void give_up(struct sf_resolver *resolver, struct sf_neighbor *neighbor)
{
    sf_neighbor_set_failed(neighbor, true);
    struct sf_held_packet held;
    while (sf_neighbor_unhold(neighbor, &held))
        resolver->undeliverable[resolver->undeliverable_count++] = held;
    sf_neighbor_forget(neighbor);
}

/* Gateways are kept resolved, traffic or not, so that no packet has to wait for one. */
static bool is_wanted(struct sf_neighbor *neighbor)
{
    return sf_neighbor_is_gateway(neighbor) || sf_neighbor_take_used(neighbor);
}

/* Returns whether it sent anything. A deleted port's neighbours only wait to be cleared away. */
static bool run_timer(struct sf_resolver *resolver, struct sf_neighbor *neighbor)
{
    bool due = resolver->now_ns >= neighbor->due_ns;
    if (neighbor->port->deleted || neighbor->state == SF_NEIGHBOR_PERMANENT ||
        (!due && neighbor->state != SF_NEIGHBOR_STALE))
        return false;

    if (neighbor->state == SF_NEIGHBOR_INCOMPLETE || neighbor->state == SF_NEIGHBOR_PROBE) {
        if (sf_interface_is_silent(neighbor->port) && neighbor->held_count == 0 &&
            sf_neighbor_is_gateway(neighbor))
            return false; /* it cannot be asked, so it has not failed */
        if (neighbor->probes < MOST_PROBES) {
            solicit(resolver, neighbor);
            return true;
        }
        give_up(resolver, neighbor);
    } else if (is_wanted(neighbor)) {
        if (!sf_port_is_up(neighbor->port->shared))
            return false;
        begin_probing(resolver, neighbor);
        return true;
    } else if (neighbor->state == SF_NEIGHBOR_REACHABLE) {
        settle(resolver, neighbor, SF_NEIGHBOR_STALE, NULL);
    } else if (due) {
        sf_neighbor_forget(neighbor);
    }
    return false;
}

/* Goes round the port's neighbours, so that a turn starts where the last ran out. */
static struct sf_neighbor *take_next(struct sf_resolver *resolver, unsigned port)
{
    const struct sf_neighbors *neighbors = &resolver->router->neighbors;
    struct sf_neighbor *first = LIST_FIRST(&neighbors->of_port[port].list);
    struct sf_neighbor *neighbor = neighbors->by_slot[resolver->next_slots[port]];
    if (!neighbor || !neighbor->is_listed || neighbor->port->number != port)
        neighbor = first;
    const struct sf_neighbor *next = LIST_NEXT(neighbor, in_port);
    resolver->next_slots[port] = (next ? next : first)->slot;
    return neighbor;
}

void sf_resolver_tick(struct sf_resolver *resolver)
{
    resolver->undeliverable_count = 0;
    const struct sf_neighbors *neighbors = &resolver->router->neighbors;
    struct sf_round *round = &resolver->round;
    if (round->port == SF_MAX_PORTS && resolver->now_ns >= round->next_ns)
        *round = (struct sf_round){.next_ns = resolver->now_ns + ROUND_NS};

    unsigned timers = 0, sent = 0;
    while (round->port < SF_MAX_PORTS && timers < MOST_TIMERS_A_TICK && sent < MOST_SENT_A_TICK) {
        const unsigned count = neighbors->of_port[round->port].count;
        if (round->seen >= count || round->sent == MOST_SENT_A_ROUND) {
            *round = (struct sf_round){round->next_ns, .port = round->port + 1};
            continue;
        }
        bool asked = run_timer(resolver, take_next(resolver, round->port));
        round->seen += neighbors->of_port[round->port].count == count; /* or it was forgotten */
        round->sent += asked;
        sent += asked;
        timers++;
    }
}
