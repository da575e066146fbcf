#include "control/slowpath/receivers.h"

#include <stdlib.h>

#include "control/igmp/link.h"
#include "control/jobs/log.h"
#include "control/router/addresses.h"
#include "control/router/source.h"
#include "control/slowpath/output.h"

/* For each port, so that a flood of leaves does not fill the queue to a device that VLANs share. */
#define QUERIES_A_POLL 16
#define MOST_QUERY_SIZE 1200 /* within the least MTU of IPv6 */
#define IPV4_HEADER_AND_ALERT 24
#define NETWORK_CONTROL 0xc0 /* CS6, as Linux sends IGMP */

struct sf_receiver_link {
    struct sf_igmp_link igmp;
    struct sf_router *router;
    struct sf_interface *port;
    unsigned sent; /* in this poll */
    TAILQ_ENTRY(sf_receiver_link) in_list, in_turn;
};

static const struct sf_address all_systems = {{224, 0, 0, 1}, SF_IPV4};

static struct sf_receiver_link *link_of(const struct sf_igmp_port *port)
{
    return (void *)((char *)port - offsetof(struct sf_receiver_link, igmp.port));
}

static struct sf_address own_address(const struct sf_igmp_port *igmp_port, unsigned family)
{
    const struct sf_receiver_link *link = link_of(igmp_port);
    const struct sf_address *address =
        family == SF_IPV6
            ? &link->port->link_local
            : sf_source_address(sf_vrf_of(link->router, link->port), link->port, &all_systems);
    return address ? *address : (struct sf_address){.family = SF_IPV4};
}

static void send_packet(struct sf_receiver_link *link, const struct sf_igmp_query *query)
{
    uint8_t body[MOST_QUERY_SIZE];
    unsigned size = sf_igmp_write_query(query, body);
    struct sf_address source = own_address(&link->igmp.port, query->group.family);
    const struct sf_address *everybody = source.family == SF_IPV4 ? &all_systems : &sf_all_nodes;
    struct sf_icmp_message message = {.source = &source,
                                      .destination =
                                          sf_igmp_is_general(query) ? everybody : &query->group,
                                      .hop_limit = 1,
                                      .traffic_class = NETWORK_CONTROL,
                                      .type = body[0],
                                      .code = body[1],
                                      .parameter = sf_load32(body + 4),
                                      .data = body + SF_ICMP_HEADER_SIZE,
                                      .data_size = size - SF_ICMP_HEADER_SIZE,
                                      .is_membership = true};
    sf_output_to_group(link->port, sf_icmp_packet_create(link->port, &message));
    link->sent++;
}

static void send_query(struct sf_igmp_port *igmp_port, struct sf_igmp_query query)
{
    struct sf_receiver_link *link = link_of(igmp_port);
    if (query.group.family == SF_IPV6 && !sf_port_carries_ipv6(link->port))
        return;
    size_t width = sf_igmp_address_size(query.group.family);
    unsigned size = RTE_MIN(link->port->shared->mtu - IPV4_HEADER_AND_ALERT, MOST_QUERY_SIZE);
    unsigned most_sources = (size - SF_IGMP_LONGEST_QUERY_HEADER) / width;
    for (unsigned left = query.sources.count;; query.sources.bytes += most_sources * width) {
        query.sources.count = RTE_MIN(left, most_sources);
        send_packet(link, &query);
        left -= query.sources.count;
        if (left == 0)
            return;
    }
}

static bool forward(struct sf_igmp_port *igmp_port, const struct sf_address *group,
                    struct sf_source_filter filter)
{
    const struct sf_receiver_link *link = link_of(igmp_port);
    struct sf_error error;
    return sf_mrib_set_membership(link->router->mrib, link->port, group, filter, &error);
}

static void count_refusal(struct sf_igmp_port *igmp_port, enum sf_igmp_refusal refusal)
{
    if (refusal == SF_IGMP_REFUSED_QUEUE_FULL)
        sf_count_refusal(link_of(igmp_port)->port, SF_PUNT_MEMBERSHIP);
    else if (refusal == SF_IGMP_REFUSED_LIMIT || refusal == SF_IGMP_REFUSED_NO_ROOM)
        sf_count_refusal(link_of(igmp_port)->port, SF_PUNT_MEMBERSHIP_TABLE);
}

static void open_link(struct sf_receivers *receivers, struct sf_interface *port)
{
    static const struct sf_igmp_actions actions = {send_query, forward, own_address, count_refusal};
    struct sf_receiver_link *link = calloc(1, sizeof(*link));
    if (!link) {
        sf_log("%s: no memory for IGMP and MLD; turn multicast off and on again",
               port->request.name);
        return;
    }
    sf_igmp_link_init(&link->igmp, &actions);
    link->router = receivers->router;
    link->port = port;
    port->igmp = &link->igmp;
    TAILQ_INSERT_TAIL(&receivers->links, link, in_list);
}

static void close_link(struct sf_receivers *receivers, struct sf_receiver_link *link)
{
    TAILQ_REMOVE(&receivers->links, link, in_list);
    link->port->igmp = NULL;
    sf_igmp_link_free(&link->igmp);
    free(link);
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_interface *port = event->port;
    switch (event->kind) {
    case SF_PORT_ADDED:
    case SF_PORT_CHANGED:
    case SF_LINK_CHANGED:
        if (!port->igmp && port->request.multicast && !port->deleted)
            open_link(context, port);
        if (port->igmp)
            sf_igmp_link_configure(port->igmp, &port->request, sf_port_is_up(port->shared));
        break;
    case SF_CABLE_CHANGED: /* another switch, which has yet to learn who wants what */
        if (port->igmp)
            sf_igmp_link_ask_again(port->igmp);
        break;
    case SF_PORT_CLOSING: /* the multicast RIB forgets the port by itself */
        if (port->igmp)
            close_link(context, link_of(&port->igmp->port));
        break;
    default:
        break;
    }
}

void sf_receivers_init(struct sf_receivers *receivers, struct sf_router *router)
{
    receivers->router = router;
    TAILQ_INIT(&receivers->links);
    sf_events_join(&router->events, &receivers->listener, hear, receivers);
}

void sf_receivers_take(const struct sf_interface *port, const struct sf_datagram *datagram)
{
    /* One that is sent to the router's own address may have come from afar: RFC 3376, 9.2. */
    if (port->igmp && (!sf_address_is_unicast(&datagram->destination) ||
                       sf_port_reaches(port, &datagram->source)))
        sf_igmp_link_receive(port->igmp, datagram);
}

/* A link that could not send a query waits, rather than end a membership that it has not asked
 * about. */
static bool can_step(const struct sf_receiver_link *link, uint64_t now_ns)
{
    return sf_igmp_link_has_work(&link->igmp, now_ns) && link->sent < QUERIES_A_POLL &&
           (!sf_igmp_link_is_running(&link->igmp) || sf_output_has_room(link->port));
}

void sf_receivers_poll(struct sf_receivers *receivers, uint64_t now_ns)
{
    struct sf_receiver_links *turns = &receivers->turns;
    TAILQ_INIT(turns);
    struct sf_receiver_link *link, *next;
    for (link = TAILQ_FIRST(&receivers->links); link; link = next) {
        next = TAILQ_NEXT(link, in_list);
        link->sent = 0;
        if (sf_igmp_link_has_work(&link->igmp, now_ns))
            TAILQ_INSERT_TAIL(turns, link, in_turn);
        else if (!link->port->request.multicast)
            close_link(receivers, link);
    }
    if (TAILQ_EMPTY(turns))
        return;

    unsigned long began = sf_step_begin();
    do {
        link = TAILQ_FIRST(turns);
        TAILQ_REMOVE(turns, link, in_turn);
        if (!can_step(link, now_ns))
            continue;
        sf_igmp_link_step(&link->igmp, now_ns);
        TAILQ_INSERT_TAIL(turns, link, in_turn);
        /* So that the next poll starts with those that this one did not reach. */
        TAILQ_REMOVE(&receivers->links, link, in_list);
        TAILQ_INSERT_TAIL(&receivers->links, link, in_list);
    } while (!TAILQ_EMPTY(turns) && sf_step_has_time(began));
}
