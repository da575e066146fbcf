#include "control/host/virtual.h"

#include <net/if.h>
#include <stdlib.h>

#include "control/publish/publish.h"
#include "control/route_files/address.h"
#include "control/router/addresses.h"

struct held {
    struct sf_address address;
    unsigned telling;
    bool is_local;
    LIST_ENTRY(held) in_holder;
};

/* A twin, or an interface that is stacked on one. */
struct sf_holder {
    struct sf_kernel_link link;
    struct sf_interface *port;
    bool is_twin, is_master;
    unsigned telling;
    LIST_HEAD(, held) addresses; /* but for the port's own, and those that Linux made up */
    LIST_ENTRY(sf_holder) in_routers;
};

/* 7.3: 00:00:5e:00:01:ID for IPv4, and 00:00:5e:00:02:ID for IPv6. */
static bool is_virtual(const uint8_t mac[SF_MAC_SIZE])
{
    return memcmp(mac, "\0\0\x5e\0", 4) == 0 && (mac[4] == 1 || mac[4] == 2);
}

static struct sf_holder *find(const struct sf_virtual_routers *routers, unsigned index)
{
    struct sf_holder *holder;
    LIST_FOREACH(holder, &routers->holders, in_routers)
        if (holder->link.index == index)
            break;
    return holder;
}

static bool has_master(const struct sf_virtual_routers *routers, const struct sf_holder *like)
{
    const struct sf_holder *holder;
    LIST_FOREACH(holder, &routers->holders, in_routers)
        /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it cannot see LIST_REMOVE move the head. */
        if (holder->is_master && holder->port == like->port &&
            memcmp(holder->link.mac, like->link.mac, SF_MAC_SIZE) == 0)
            return true;
    return false;
}

static void set_master(struct sf_virtual_routers *routers, struct sf_holder *holder, bool is_master)
{
    if (holder->is_master == is_master)
        return;
    holder->is_master = is_master;
    struct sf_interface *port = holder->port;
    const uint8_t *mac = holder->link.mac;
    sf_publish_virtual_router(port->engine, port->number, mac[4] == 1 ? SF_IPV4 : SF_IPV6, mac[5],
                              has_master(routers, holder));
    sf_interface_want_other_macs(port, is_master);
    sf_log("%s: %s master of IPv%d virtual router %u", port->request.name,
           is_master ? "now" : "no longer", mac[4] == 1 ? 4 : 6, mac[5]);
}

/* A link-local address needs no route. The metric sets each holder's routes apart from the others',
 * and from those that ports imply. */
static void set_local(struct sf_virtual_routers *routers, const struct sf_holder *holder,
                      struct held *held, bool is_local)
{
    if (held->is_local == is_local || sf_address_is_link_local(&held->address))
        return;
    struct sf_rib *rib = sf_vrf_of(routers->router, holder->port)->rib;
    struct sf_prefix host = {held->address, sf_family_bits(held->address.family)};
    struct sf_next_hop_key key = {.metric = SF_MAX_PORTS + holder->link.index,
                                  .kind = SF_ROUTE_LOCAL,
                                  .origin = SF_FROM_ADDRESS,
                                  .path_count = 1,
                                  .paths = {{.port = holder->port->number, .weight = 1}}};
    struct sf_next_hop *old = sf_rib_find(rib, &host, SF_FROM_ADDRESS, &key.metric);
    struct sf_error error;
    if (is_local ? sf_rib_set_key(rib, &host, &key, &error)
                 : !old || sf_rib_remove(rib, &host, old, &error))
        held->is_local = is_local;
    else
        sf_log("%s: cannot %s the virtual address %s: %s", holder->port->request.name,
               is_local ? "take" : "give up", sf_address_text(&held->address).text, error.message);
}

static void set_active(struct sf_virtual_routers *routers, struct sf_holder *holder, bool is_active)
{
    struct held *held;
    LIST_FOREACH(held, &holder->addresses, in_holder)
        /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): as above. */
        set_local(routers, holder, held, is_active);
    set_master(routers, holder, is_active && !holder->is_twin);
}

static void review(struct sf_virtual_routers *routers, struct sf_holder *holder)
{
    unsigned running = IFF_UP | SF_IFF_CARRIER;
    set_active(routers, holder,
               (holder->is_twin || is_virtual(holder->link.mac)) &&
                   (holder->link.flags & running) == running && !LIST_EMPTY(&holder->addresses));
}

static void free_holder(struct sf_holder *holder)
{
    for (struct held *held = LIST_FIRST(&holder->addresses), *next; held; held = next) {
        next = LIST_NEXT(held, in_holder);
        free(held);
    }
    LIST_REMOVE(holder, in_routers);
    free(holder);
}

static void *allocate(size_t size, const struct sf_interface *port)
{
    void *block = calloc(1, size);
    if (!block)
        sf_log("%s: no memory to follow its virtual routers", port->request.name);
    return block;
}

void sf_virtual_take_link(struct sf_virtual_routers *routers, const struct sf_kernel_link *link,
                          struct sf_interface *port, bool is_twin)
{
    struct sf_holder *holder = find(routers, link->index);
    if (holder && (holder->port != port || memcmp(holder->link.mac, link->mac, SF_MAC_SIZE) != 0))
        set_active(routers, holder, false);
    if (holder && !port)
        free_holder(holder);
    if (!port)
        return;
    if (!holder) {
        holder = allocate(sizeof(*holder), port);
        if (!holder)
            return;
        LIST_INSERT_HEAD(&routers->holders, holder, in_routers);
    }
    holder->link = *link;
    holder->port = port;
    holder->is_twin = is_twin;
    holder->telling = routers->telling;
    review(routers, holder);
}

/* keepalived lends its interface the twin's link-local address, master or not. Linux makes one up
 * at random or, as in RFC 4291, appendix A, from the MAC address. */
static bool says_nothing(const struct sf_holder *holder, const struct sf_kernel_address *said)
{
    const uint8_t *mac = holder->link.mac;
    const struct sf_address from_mac = {
        {0xfe, 0x80, [8] = mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]},
        SF_IPV6};
    return said->is_random || sf_address_equal(&said->address, &from_mac) ||
           ((holder->is_twin || sf_address_is_link_local(&said->address)) &&
            sf_port_has_address(holder->port, &said->address));
}

static void let_go(struct sf_virtual_routers *routers, struct sf_holder *holder, struct held *held)
{
    set_local(routers, holder, held, false);
    LIST_REMOVE(held, in_holder);
    free(held);
}

void sf_virtual_take_address(struct sf_virtual_routers *routers,
                             const struct sf_kernel_address *address, bool exists)
{
    struct sf_holder *holder = find(routers, address->interface);
    if (!holder)
        return;
    struct held *held;
    LIST_FOREACH(held, &holder->addresses, in_holder)
        if (sf_address_equal(&held->address, &address->address))
            break;
    if (!held && exists && !says_nothing(holder, address)) {
        held = allocate(sizeof(*held), holder->port);
        if (held)
            LIST_INSERT_HEAD(&holder->addresses, held, in_holder);
    }
    if (!held)
        return;
    held->address = address->address;
    held->telling = routers->telling;
    if (!exists)
        let_go(routers, holder, held);
    review(routers, holder);
}

void sf_virtual_sweep(struct sf_virtual_routers *routers)
{
    for (struct sf_holder *holder = LIST_FIRST(&routers->holders), *next; holder; holder = next) {
        next = LIST_NEXT(holder, in_routers);
        for (struct held *held = LIST_FIRST(&holder->addresses), *after; held; held = after) {
            after = LIST_NEXT(held, in_holder);
            if (held->telling != routers->telling || holder->telling != routers->telling)
                let_go(routers, holder, held);
        }
        review(routers, holder);
        if (holder->telling != routers->telling)
            free_holder(holder);
    }
}

void sf_virtual_set_routes(struct sf_virtual_routers *routers, const struct sf_interface *port,
                           bool present)
{
    struct sf_holder *holder;
    LIST_FOREACH(holder, &routers->holders, in_routers) {
        if (holder->port == port && present)
            review(routers, holder);
        else if (holder->port == port)
            set_active(routers, holder, false);
    }
}

void sf_virtual_drop_port(struct sf_virtual_routers *routers, const struct sf_interface *port)
{
    for (struct sf_holder *holder = LIST_FIRST(&routers->holders), *next; holder; holder = next) {
        next = LIST_NEXT(holder, in_routers);
        if (holder->port != port)
            continue;
        set_master(routers, holder, false);
        free_holder(holder);
    }
}
