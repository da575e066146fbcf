#include "control/router/rx_filters.h"

#include "control/router/addresses.h"

static void hear(void *context, const struct sf_event *event)
{
    struct sf_rx_filters *rx_filters = context;
    enum sf_event_kind kind = event->kind;
    bool matters = kind == SF_PORT_ADDED || kind == SF_PORT_CHANGED || kind == SF_PORT_CLOSING ||
                   kind == SF_MAC_CHANGED || kind == SF_ADDRESS_ADDED || kind == SF_ADDRESS_DELETED;
    if (matters && event->port->shared->device)
        rx_filters->stale |= 1U << event->port->shared->device->slot;
}

void sf_rx_filters_init(struct sf_rx_filters *rx_filters, struct sf_events *events)
{
    sf_events_join(events, &rx_filters->listener, hear, rx_filters);
}

/* RFC 4291, 2.7.1, and RFC 2464, 7. */
static void add_solicited_node(struct sf_filters *filters, const struct sf_address *address)
{
    const uint8_t *end = address->bytes + 13;
    if (address->family == SF_IPV6)
        sf_filters_add_group(filters, (uint8_t[]){0x33, 0x33, 0xff, end[0], end[1], end[2]});
}

static void add_address(struct sf_filters *filters, const struct sf_prefix *address)
{
    struct sf_prefix network = sf_network_of(address);
    add_solicited_node(filters, &address->address);
    if (sf_network_has_anycast(address))
        add_solicited_node(filters, &network.address);
}

/* Few, since a VF that is not trusted holds only about sixteen in all. */
static void add_routing_groups(struct sf_filters *filters)
{
    static const uint8_t last_bytes[] = {5, 6, 9, 0x12}; /* OSPF twice, RIP, VRRP */
    for (size_t i = 0; i < sizeof(last_bytes); i++) {
        sf_filters_add_group(filters, (uint8_t[]){1, 0, 0x5e, 0, 0, last_bytes[i]});
        sf_filters_add_group(filters, (uint8_t[]){0x33, 0x33, 0, 0, 0, last_bytes[i]});
    }
}

/* Older reports, and streams, need all-multicast: these do for a VF that refuses that. */
static void add_membership_groups(struct sf_filters *filters)
{
    static const uint8_t groups[][SF_MAC_SIZE] = {
        {1, 0, 0x5e, 0, 0, 1}, {1, 0, 0x5e, 0, 0, 0x16}, {0x33, 0x33, 0, 0, 0, 0x16}};
    for (size_t i = 0; i < RTE_DIM(groups); i++)
        sf_filters_add_group(filters, groups[i]);
    filters->all_groups = true;
}

static void add_port(struct sf_filters *filters, const struct sf_interface *port)
{
    if (port->parent)
        sf_filters_add_vlan(filters, port->request.vlan);
    add_address(filters, &(struct sf_prefix){port->link_local, 64});
    for (unsigned i = 0; i < port->address_count && !filters->too_many_groups; i++)
        add_address(filters, &port->addresses[i].prefix);
    if (port->request.multicast)
        add_membership_groups(filters);
    if (*port->request.tap) {
        filters->has_twin = true;
        add_routing_groups(filters);
    }
}

void sf_rx_filters_refresh(struct sf_rx_filters *rx_filters, const struct sf_interface *link)
{
    uint32_t bit = 1U << link->shared->device->slot;
    if (!(rx_filters->stale & bit))
        return;
    rx_filters->stale &= ~bit;

    struct sf_filters filters = {0};
    sf_filters_add_group(&filters, (uint8_t[]){0x33, 0x33, 0, 0, 0, 1}); /* all nodes */
    sf_filters_add_group(&filters, (uint8_t[]){0x33, 0x33, 0, 0, 0, 2}); /* all routers */
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &link->ports->list, in_list)
        if (port->shared->device == link->shared->device)
            add_port(&filters, port);
    sf_lower_set_filters(link->lower, &filters);
}
