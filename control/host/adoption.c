#include "control/host/adoption.h"

#include <net/if.h>
#include <stdlib.h>

#include "control/publish/publish.h"
#include "control/route_files/address.h"
#include "control/router/addresses.h"
#include "control/router/lifecycle.h"

/* An address or neighbour of Linux's that concerns a port. */
struct sf_adopted {
    struct sf_fact *fact;
    struct sf_interface *port;
    bool is_taken; /* the port took it as its own, though the operator's may have ousted it */
    struct sf_prefix own; /* if that was an address */
    bool is_virtual;      /* so `virtual` is in the port's list */
    bool has_failed;
    struct sf_virtual_address virtual;
    LIST_ENTRY(sf_adopted) in_port;
};

/* What a fact calls for. All zeros if it concerns no port. */
struct wish {
    struct sf_interface *port;
    struct sf_prefix own; /* of length 0 for none */
    bool has_peer;        /* so that `own` lacks its network */
    struct sf_virtual_address virtual;
};

/* 7.3: 00:00:5e:00:01:ID for IPv4, and 00:00:5e:00:02:ID for IPv6. */
static bool is_vrrp_mac(const uint8_t mac[SF_MAC_SIZE])
{
    return memcmp(mac, "\0\0\x5e\0", 4) == 0 && (mac[4] == 1 || mac[4] == 2);
}

/* After an address with that MAC address has come, or gone. Only the first and the last count. */
static void follow_mastery(struct sf_interface *port, const struct sf_virtual_address *address,
                           bool is_master)
{
    const uint8_t *mac = address->mac;
    const struct sf_virtual_address *other;
    LIST_FOREACH(other, &port->virtual_addresses, in_port)
        if (other != address && memcmp(other->mac, mac, SF_MAC_SIZE) == 0)
            return;
    if (!is_vrrp_mac(mac))
        return;
    sf_publish_virtual_router(port->engine, port->number, mac[4] == 1 ? SF_IPV4 : SF_IPV6, mac[5],
                              is_master);
    if (sf_interface_lower(port))
        sf_interface_want_other_macs(port, is_master);
    sf_log("%s: %s master of IPv%d virtual router %u", port->request.name,
           is_master ? "now" : "no longer", mac[4] == 1 ? 4 : 6, mac[5]);
}

/* keepalived lends its interface the twin's link-local address, master or not. An older kernel
 * does not say that it made one up from the MAC address, as in RFC 4291, appendix A. */
static bool says_nothing(const struct sf_interface *port, const struct sf_kernel_link *link,
                         const struct sf_kernel_address *address)
{
    const uint8_t *mac = link->mac;
    const struct sf_address from_mac = {
        {0xfe, 0x80, [8] = mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]},
        SF_IPV6};
    const struct sf_address *local = &address->local;
    return address->is_ours || address->is_automatic || address->is_duplicate ||
           !sf_address_is_unicast(local) || sf_address_equal(local, &from_mac) ||
           sf_address_equal(local, &port->link_local) ||
           (link->shares_link && sf_address_is_link_local(local) &&
            sf_port_has_address(port, local));
}

static struct wish wish_for_address(struct sf_interface *port, const struct sf_kernel_link *link,
                                    const struct sf_kernel_address *address)
{
    bool is_twin = !link->shares_link;
    unsigned running = is_twin ? IFF_UP : IFF_UP | SF_IFF_CARRIER;
    if ((link->flags & running) != running || says_nothing(port, link, address))
        return (struct wish){};

    struct wish wish = {.port = port};
    struct sf_prefix host = {address->local, sf_family_bits(address->local.family)};
    bool has_network = address->has_prefix_route && address->network.length > 0 &&
                       memcmp(&address->network, &host, sizeof(host)) != 0;
    if (has_network)
        wish.virtual.network = address->network;
    wish.has_peer = has_network && !sf_prefix_contains(&address->network, &address->local);
    if (is_twin && !address->is_tentative) {
        wish.own = host;
        if (has_network && !wish.has_peer)
            wish.own.length = address->network.length;
    }

    /* The port takes frames for no other MAC address. */
    bool has_ports_mac = is_twin || memcmp(link->mac, port->shared->mac, SF_MAC_SIZE) == 0;
    if (has_ports_mac || is_vrrp_mac(link->mac))
        wish.virtual.local = address->local;
    if (!has_ports_mac && is_vrrp_mac(link->mac))
        memcpy(wish.virtual.mac, link->mac, SF_MAC_SIZE);
    return wish;
}

static struct wish wish_for(const struct sf_model *model, const struct sf_fact *fact)
{
    struct sf_interface *port =
        fact->exists && fact->below->exists ? sf_model_port(model, fact->key.number) : NULL;
    if (!port)
        return (struct wish){};
    if (fact->key.kind == SF_ADDRESS_FACT)
        return wish_for_address(port, &fact->below->link, &fact->address);
    return (struct wish){.port = sf_address_is_unicast(&fact->key.address) ? port : NULL};
}

/* An address that the port cannot take, as it has it already or has too many, stays virtual. */
static bool set_own(struct sf_router *router, struct sf_adopted *adopted,
                    const struct sf_prefix *wanted, struct sf_error *error)
{
    struct sf_interface *port = adopted->port;
    struct sf_port_address *entry = adopted->is_taken ? sf_address_find(port, &adopted->own) : NULL;
    if (entry && entry->origin == SF_FROM_KERNEL) {
        if (memcmp(&adopted->own, wanted, sizeof(*wanted)) == 0)
            return true;
        if (!sf_router_remove_address(router, port, entry, error))
            return false;
    }
    adopted->own = *wanted;
    adopted->is_taken =
        wanted->length > 0 && sf_router_add_address(router, port, wanted, SF_FROM_KERNEL, error);
    return true;
}

static bool same_virtual(const struct sf_virtual_address *a, const struct sf_virtual_address *b)
{
    return sf_address_equal(&a->local, &b->local) &&
           memcmp(&a->network, &b->network, sizeof(a->network)) == 0 &&
           memcmp(a->mac, b->mac, SF_MAC_SIZE) == 0;
}

/* `wanted` may be NULL. */
static bool set_virtual(struct sf_router *router, struct sf_adopted *adopted,
                        const struct sf_virtual_address *wanted, struct sf_error *error)
{
    struct sf_interface *port = adopted->port;
    if (adopted->is_virtual) {
        if (wanted && same_virtual(&adopted->virtual, wanted))
            return true;
        if (!sf_router_delete_virtual_address(router, port, &adopted->virtual, error))
            return false;
        adopted->is_virtual = false;
        follow_mastery(port, &adopted->virtual, false);
    }
    if (!wanted)
        return true;
    adopted->virtual = *wanted;
    adopted->is_virtual = sf_router_add_virtual_address(router, port, &adopted->virtual, error);
    if (adopted->is_virtual)
        follow_mastery(port, &adopted->virtual, true);
    return adopted->is_virtual;
}

/* `mac` NULL removes it. A static neighbour stays, and so does one from another interface. */
static bool set_neighbor(struct sf_router *router, struct sf_adopted *adopted, const uint8_t *mac,
                         struct sf_error *error)
{
    const struct sf_address *address = &adopted->fact->key.address;
    struct sf_neighbor *neighbor = sf_neighbor_find(&router->neighbors, adopted->port, address);
    adopted->is_taken &= neighbor && sf_neighbor_is_from_kernel(neighbor);
    if (!mac) {
        if (adopted->is_taken)
            sf_neighbor_remove(neighbor);
        return true;
    }
    if (neighbor && neighbor->state == SF_NEIGHBOR_PERMANENT &&
        (!adopted->is_taken || memcmp(neighbor->mac, mac, SF_MAC_SIZE) == 0))
        return true;
    return adopted->is_taken = sf_neighbor_set_static(&router->neighbors, adopted->port, address,
                                                      mac, SF_FROM_KERNEL, error);
}

static bool grant(struct sf_router *router, struct sf_adopted *adopted, const struct wish *wish,
                  struct sf_error *error)
{
    const struct sf_fact *fact = adopted->fact;
    if (fact->key.kind == SF_NEIGHBOR_FACT)
        return set_neighbor(router, adopted, wish->port ? fact->neighbor.mac : NULL, error);
    if (!set_own(router, adopted, &wish->own, error))
        return false;
    bool is_covered = !wish->port || (adopted->is_taken && !wish->has_peer);
    return set_virtual(router, adopted, is_covered ? NULL : &wish->virtual, error);
}

static void forget(struct sf_fact *fact)
{
    LIST_REMOVE(fact->adopted, in_port);
    free(fact->adopted);
    fact->adopted = NULL;
}

static bool adopt(struct sf_adoption *adoption, struct sf_fact *fact, struct sf_error *error)
{
    struct wish wish = wish_for(adoption->model, fact);
    if (fact->adopted && fact->adopted->port != wish.port) {
        if (!grant(adoption->router, fact->adopted, &(struct wish){}, error))
            return false;
        forget(fact);
    }
    if (!wish.port)
        return true;
    if (!fact->adopted) {
        fact->adopted = malloc(sizeof(*fact->adopted));
        if (!fact->adopted)
            return sf_fail_memory(error);
        *fact->adopted = (struct sf_adopted){fact, .port = wish.port};
        LIST_INSERT_HEAD(&adoption->of_port[wish.port->number], fact->adopted, in_port);
    }
    return grant(adoption->router, fact->adopted, &wish, error);
}

void sf_adoption_review(struct sf_adoption *adoption, struct sf_fact *fact)
{
    if (fact->key.kind != SF_ADDRESS_FACT && fact->key.kind != SF_NEIGHBOR_FACT)
        return;
    struct sf_error error;
    bool has_failed = !adopt(adoption, fact, &error);
    if (has_failed && !(fact->adopted && fact->adopted->has_failed))
        sf_log("Linux's %s %s is not followed, and will be tried again: %s",
               fact->key.kind == SF_ADDRESS_FACT ? "address" : "neighbour",
               sf_address_text(&fact->key.address).text, error.message);
    if (fact->adopted)
        fact->adopted->has_failed = has_failed;
    else if (has_failed) /* nothing remembers it, so only a dump can bring it up again */
        sf_model_lose_track(adoption->model);
    adoption->has_failed |= has_failed;
}

void sf_adoption_retry(struct sf_adoption *adoption)
{
    for (unsigned number = 0; adoption->has_failed && number < SF_MAX_PORTS; number++) {
        struct sf_adopted *adopted;
        LIST_FOREACH(adopted, &adoption->of_port[number], in_port)
            sf_model_touch(adoption->model, adopted->fact);
    }
    adoption->has_failed = false;
}

/* The port's routes, addresses and neighbours go with it. */
static void drop_port(struct sf_adoption *adoption, unsigned number, bool is_closing)
{
    for (struct sf_adopted *each = LIST_FIRST(&adoption->of_port[number]), *next; each;
         each = next) {
        next = LIST_NEXT(each, in_port);
        if (each->is_virtual)
            LIST_REMOVE(&each->virtual, in_port);
        if (each->is_virtual && is_closing)
            follow_mastery(each->port, &each->virtual, false);
        sf_model_touch(adoption->model, each->fact);
        forget(each->fact);
    }
}

/* What had to give way may now have its turn. */
static void reconsider(struct sf_adoption *adoption, const struct sf_interface *port,
                       const struct sf_address *address)
{
    struct sf_adopted *adopted;
    LIST_FOREACH(adopted, &adoption->of_port[port->number], in_port)
        if (sf_address_equal(&adopted->fact->key.address, address))
            sf_model_touch(adoption->model, adopted->fact);
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_adoption *adoption = context;
    /* The twin is about to lose an address that the operator deletes. */
    if (event->kind == SF_ADDRESS_DELETED && event->origin == SF_FROM_KERNEL)
        reconsider(adoption, event->port, &event->prefix->address);
    else if (event->kind == SF_STATIC_NEIGHBOR_DELETED)
        reconsider(adoption, event->neighbor->port, &event->neighbor->address);
    else if (event->kind == SF_PORT_CLOSING)
        drop_port(adoption, event->port->number, true);
}

void sf_adoption_init(struct sf_adoption *adoption, struct sf_router *router,
                      struct sf_model *model)
{
    adoption->router = router;
    adoption->model = model;
    sf_events_join(&router->events, &adoption->listener, hear, adoption);
}

void sf_adoption_release(struct sf_adoption *adoption)
{
    sf_events_leave(&adoption->listener);
    for (unsigned number = 0; number < SF_MAX_PORTS; number++)
        drop_port(adoption, number, false);
}
