#include "control/slowpath/announcer.h"

#include "control/router/addresses.h"
#include "control/slowpath/arp.h"
#include "control/slowpath/mld.h"
#include "control/slowpath/ndp.h"
#include "control/slowpath/output.h"
#include "dataplane/clock.h"
#include "tables/random.h"

#define ADDRESSES_A_STEP 16
#define FRAMES_A_POLL 32
#define REPEAT_NS SF_NS_PER_SECOND            /* RFC 4861, 7.2.6; RFC 3810, 9.11 */
#define VERSION_1_NS (260 * SF_NS_PER_SECOND) /* RFC 3810, 9.12 */

static_assert(2 * ADDRESSES_A_STEP + 1 <= SF_MLD_MOST_GROUPS, "a step makes one report");
static_assert(3 * ADDRESSES_A_STEP + 2 <= SF_OUTPUT_RESERVE, "a port with room takes a step");

static struct sf_prefix address_at(const struct sf_interface *port, unsigned place)
{
    return place == 0 ? (struct sf_prefix){port->link_local, 64}
                      : port->addresses[place - 1].prefix;
}

/* Linear in the port's addresses. */
static bool listens_to(const struct sf_interface *port, const struct sf_address *group)
{
    struct sf_address solicited = sf_solicited_node_of(group);
    if (!sf_address_equal(group, &solicited))
        return sf_address_equal(group, &sf_all_routers);
    struct sf_mld_groups groups;
    for (unsigned place = 0; place <= port->address_count; place++) {
        struct sf_prefix address = address_at(port, place);
        groups.count = 0;
        sf_mld_groups_add_for(&groups, &address);
        if (sf_mld_groups_have(&groups, group))
            return true;
    }
    return false;
}

static unsigned report(const struct sf_announcer *announcer, const struct sf_interface *port,
                       const struct sf_mld_groups *groups, enum sf_mld_news news)
{
    bool version_1 = announcer->now_ns < announcer->of_port[port->number].version_1_until_ns;
    return sf_port_carries_ipv6(port) && sf_port_is_up(port->shared)
               ? sf_mld_report(port, groups, news, version_1)
               : 0;
}

static void begin(struct sf_announcer *announcer, const struct sf_interface *port,
                  enum sf_sweep_kind kind, unsigned from, uint64_t due_ns)
{
    struct sf_port_announcer *state = &announcer->of_port[port->number];
    struct sf_sweep *sweep = &state->sweeps[kind];
    if (sweep->pending) {
        from = RTE_MIN(from, sweep->next);
        due_ns = RTE_MIN(due_ns, sweep->due_ns);
    }
    *sweep = (struct sf_sweep){true, from, due_ns};
    if (!state->port) {
        state->port = port;
        TAILQ_INSERT_TAIL(&announcer->list, state, in_list);
        announcer->count++;
    }
}

static void stop(struct sf_announcer *announcer, struct sf_port_announcer *state)
{
    if (state->port) {
        TAILQ_REMOVE(&announcer->list, state, in_list);
        announcer->count--;
    }
    state->port = NULL;
    memset(state->sweeps, 0, sizeof(state->sweeps));
}

/* A port without an IPv4 address is known to its neighbours by the loopback. Otherwise NULL. */
static const struct sf_address *borrowed_loopback(const struct sf_announcer *announcer,
                                                  const struct sf_interface *port)
{
    static const struct sf_address anyone = {.family = SF_IPV4};
    const struct sf_prefix *loopback =
        sf_address_set_nearest(&sf_vrf_of(announcer->router, port)->rib->loopbacks, &anyone);
    return loopback && !sf_address_set_nearest(&port->address_set, &anyone) ? &loopback->address
                                                                            : NULL;
}

/* Returns about how many frames it sent. */
static unsigned step(struct sf_announcer *announcer, struct sf_port_announcer *state,
                     enum sf_sweep_kind kind)
{
    const struct sf_interface *port = state->port;
    struct sf_sweep *sweep = &state->sweeps[kind];
    unsigned from = sweep->next, end = RTE_MIN(from + ADDRESSES_A_STEP, port->address_count + 1);
    sweep->next = end;
    sweep->pending = end <= port->address_count;

    struct sf_mld_groups groups = {from == 0, {sf_all_routers}};
    for (unsigned place = from; place < end; place++) {
        struct sf_prefix address = address_at(port, place);
        sf_mld_groups_add_for(&groups, &address);
    }
    if (kind == SF_SWEEP_ANSWER)
        return report(announcer, port, &groups, SF_MLD_STILL_LISTENING);

    unsigned sent = report(announcer, port, &groups, SF_MLD_JOINED);
    const struct sf_address *loopback = from == 0 ? borrowed_loopback(announcer, port) : NULL;
    if (loopback) {
        state->loopback = *loopback;
        sf_arp_announce(port, loopback);
    }
    for (unsigned place = from; place < end; place++, sent++) {
        struct sf_address address = address_at(port, place).address;
        if (address.family == SF_IPV4)
            sf_arp_announce(port, &address);
        else if (sf_port_carries_ipv6(port))
            sf_ndp_announce(port, &address);
    }
    if (kind == SF_SWEEP_FIRST)
        begin(announcer, port, SF_SWEEP_SECOND, from, announcer->now_ns + REPEAT_NS);
    return sent;
}

static void look_for_new_loopbacks(struct sf_announcer *announcer)
{
    announcer->loopbacks_changed = false;
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &announcer->router->ports.list, in_list) {
        const struct sf_address *loopback = borrowed_loopback(announcer, port);
        if (loopback && !sf_address_equal(loopback, &announcer->of_port[port->number].loopback))
            begin(announcer, port, SF_SWEEP_FIRST, 0, 0);
    }
}

void sf_announcer_poll(struct sf_announcer *announcer, uint64_t now_ns)
{
    announcer->now_ns = now_ns;
    if (announcer->loopbacks_changed)
        look_for_new_loopbacks(announcer);
    unsigned sent = 0;
    for (unsigned left = announcer->count; left > 0 && sent < FRAMES_A_POLL; left--) {
        /* Each goes to the back in turn, so that the next poll starts where this one ran out. */
        struct sf_port_announcer *state = TAILQ_FIRST(&announcer->list);
        TAILQ_REMOVE(&announcer->list, state, in_list);
        TAILQ_INSERT_TAIL(&announcer->list, state, in_list);

        bool pending = false;
        /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a stopped one is not listed. */
        bool up = sf_port_is_up(state->port->shared);
        for (unsigned kind = 0; kind < SF_SWEEP_KINDS && up; kind++) {
            const struct sf_sweep *sweep = &state->sweeps[kind];
            if (sweep->pending && now_ns >= sweep->due_ns && sf_output_has_room(state->port))
                sent += step(announcer, state, kind);
            pending |= sweep->pending;
        }
        if (!pending)
            stop(announcer, state);
    }
}

/* RFC 3810, 6.2 and 8.2.1. */
void sf_announcer_take_query(struct sf_announcer *announcer, const struct sf_interface *port,
                             const struct sf_datagram *datagram)
{
    struct sf_igmp_message message;
    if (datagram->source.family != SF_IPV6 || sf_igmp_read(datagram, &message) != SF_IGMP_QUERY) {
        sf_count_refusal(port, SF_PUNT_INVALID);
        return;
    }
    struct sf_igmp_query query = message.query;
    if (query.version < SF_IGMP_LATEST)
        announcer->of_port[port->number].version_1_until_ns = announcer->now_ns + VERSION_1_NS;

    if (sf_igmp_is_general(&query)) {
        /* In the first half of the time allowed, since a long sweep takes some too. */
        uint64_t delay_us = sf_random_below(&announcer->random, query.max_response_ms * 500);
        begin(announcer, port, SF_SWEEP_ANSWER, 0, announcer->now_ns + delay_us * 1000);
    } else if (listens_to(port, &query.group)) {
        report(announcer, port, &(struct sf_mld_groups){1, {query.group}}, SF_MLD_STILL_LISTENING);
    }
}

static void withdraw(struct sf_announcer *announcer, const struct sf_interface *port,
                     const struct sf_prefix *address)
{
    /* Later addresses have moved up by one. */
    struct sf_sweep *sweeps = announcer->of_port[port->number].sweeps;
    for (unsigned kind = 0; kind < SF_SWEEP_KINDS; kind++)
        sweeps[kind].next -= sweeps[kind].next > 0;

    struct sf_mld_groups had = {0}, left = {0};
    sf_mld_groups_add_for(&had, address);
    for (unsigned i = 0; i < had.count; i++)
        if (!listens_to(port, &had.groups[i]))
            left.groups[left.count++] = had.groups[i];
    report(announcer, port, &left, SF_MLD_LEFT);
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_announcer *announcer = context;
    const struct sf_interface *port = event->port;
    switch (event->kind) {
    case SF_PORT_ADDED:
    case SF_PORT_CHANGED:
    case SF_LINK_CHANGED:
    case SF_CABLE_CHANGED:
        begin(announcer, port, SF_SWEEP_FIRST, 0, 0);
        break;
    case SF_ADDRESS_ADDED:
        begin(announcer, port, SF_SWEEP_FIRST, port->address_count, 0);
        break;
    case SF_ADDRESS_DELETED:
        withdraw(announcer, port, event->prefix);
        break;
    case SF_ROUTE_ADDED:
    case SF_ROUTE_DELETED:
        announcer->loopbacks_changed |= event->next_hop->key.kind == SF_ROUTE_LOCAL;
        break;
    case SF_DRAFT_PUBLISHED:
        announcer->loopbacks_changed = true;
        break;
    case SF_PORT_CLOSING:
        stop(announcer, &announcer->of_port[port->number]);
        announcer->of_port[port->number] = (struct sf_port_announcer){0};
        break;
    default:
        break;
    }
}

void sf_announcer_init(struct sf_announcer *announcer, struct sf_router *router, uint64_t seed)
{
    announcer->router = router;
    announcer->random = seed;
    TAILQ_INIT(&announcer->list);
    sf_events_join(&router->events, &announcer->listener, hear, announcer);
}
