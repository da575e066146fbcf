#include "dataplane/tests/world.h"

#include <netinet/in.h>
#include <stdlib.h>

#include "dataplane/group.h"
#include "dataplane/ipv4.h"
#include "dataplane/link.h"
#include "tables/random.h"

enum {
    UNTAGGED,
    TAGGED,
    NARROW,
    DOWN,
    PORTS
};

enum {
    LONE,
    FIRST_MEMBER
};

#define OTHER_VRF 1000 /* it lacks one network, and sends each of the rest by the next hop */
#define NETWORKS 16    /* each with the hop of its number; the first five are the usual ones */
#define HOSTS 8        /* in each, of which half are known neighbours */

unsigned world_draw(struct world *world, unsigned limit)
{
    return sf_random(&world->random) % limit;
}

static struct sf_address host(enum sf_family family, uint8_t network, uint8_t number)
{
    return family == SF_IPV4
               ? (struct sf_address){{198, 51, 100, network * 16 + number}, family}
               : (struct sf_address){{0x20, 1, 0xd, 0xb8, 0, network, [15] = number}, family};
}

static sf_adjacency send_by(unsigned port, unsigned station)
{
    return sf_adjacency_make(SF_ACTION_SEND, port, 0xa1b2c3d4e502 + (station << 8));
}

static void add_port(struct world *world, unsigned number)
{
    struct sf_port *port = &world->forwarding.ports[number];
    *port = (struct sf_port){
        .mac = {2, 1, 2, 3, 4, 5},
        .vlan = number * 1000,
        .mtu = number == NARROW ? 56 : 1500,
        .device = &world->devices[number == NARROW ? LONE : FIRST_MEMBER],
        .neighbors = {sf_cuckoo_create(SF_KEY_32, world->reclaimer, 1),
                      sf_cuckoo_create(SF_KEY_128, world->reclaimer, 1)},
        .unknown_neighbor = sf_adjacency_make(SF_ACTION_RESOLVE, number, 0),
    };
    sf_link_prepare(port, number);
    sf_port_set_up(port, number != DOWN);
    world->devices[0].vlan_ports[port->vlan] = number ? number + 1 : 0;
    sf_set_virtual_router(&world->forwarding, number, number % 2 ? SF_IPV6 : SF_IPV4, 77, true);
}

static void add_network(struct world *world, enum sf_family family, unsigned network)
{
    struct sf_prefix prefix = {host(family, network, 0), family == SF_IPV4 ? 28 : 48};
    if (sf_fib_set(world->forwarding.fibs[SF_MAIN_VRF], &prefix, network) != 0 ||
        (network + 1 < NETWORKS &&
         sf_fib_set(world->forwarding.fibs[OTHER_VRF], &prefix, network + 1) != 0))
        abort();
    for (unsigned i = 0; i < PORTS * HOSTS; i += 2) {
        unsigned port = i / HOSTS, slot = (network * 2 + (family == SF_IPV6)) * PORTS * HOSTS + i;
        world->forwarding.neighbors[slot].adjacency = send_by(port, slot);
        if (sf_cuckoo_put(sf_port_neighbors(&world->forwarding.ports[port], family),
                          host(family, network, i % HOSTS).bytes, slot) != 0)
            abort();
    }
}

void world_create(struct world *world, uint64_t seed)
{
    world->random = seed;
    struct sf_group_member members[WORLD_DEVICES];
    for (unsigned slot = 0; slot < WORLD_DEVICES; slot++) {
        world->devices[slot] = (struct sf_device){.slot = slot, .mac = {2, 1, 2, 3, 4, 5}};
        world->forwarding.devices[slot] = &world->devices[slot];
        members[slot] = (struct sf_group_member){slot, 1};
    }
    world->forwarding.bonds[FIRST_MEMBER] = world->bond = sf_group_create(members, WORLD_DEVICES);
    world->reclaimer = sf_reclaimer_create(NULL);
    world->forwarding.fibs[SF_MAIN_VRF] = sf_fib_create(world->reclaimer, 1);
    world->forwarding.fibs[OTHER_VRF] = sf_fib_create(world->reclaimer, 1);
    world->forwarding.flow_salt = seed;
    for (unsigned port = 0; port < PORTS; port++)
        add_port(world, port);

    world->group = sf_group_create((struct sf_group_member[]){{1, 1}, {2, 1}, {3, 2}}, 3);
    world->group->adjacencies[0] = send_by(UNTAGGED, 1);
    world->group->adjacencies[1] = send_by(TAGGED, 2);
    world->group->adjacencies[2] = sf_adjacency_make(SF_ACTION_ON_LINK, TAGGED, 0);
    sf_group_deal(world->group, 7);
    const sf_adjacency hops[NETWORKS] = {
        0,
        send_by(UNTAGGED, 3),
        send_by(TAGGED, 4),
        sf_adjacency_make(SF_ACTION_BALANCE, 0, (uintptr_t)world->group),
        sf_adjacency_make(SF_ACTION_ON_LINK, UNTAGGED, 0),
        sf_adjacency_make(SF_ACTION_ON_LINK, NARROW, 0),
        sf_adjacency_make(SF_ACTION_ON_LINK, DOWN, 0),
        send_by(NARROW, 5),
        send_by(DOWN, 6),
        sf_adjacency_make(SF_ACTION_RESOLVE, NARROW, 0),
        sf_adjacency_make(SF_ACTION_RESOLVE, NARROW, SF_ASKED_ALREADY),
        sf_adjacency_make(SF_ACTION_BLACKHOLE, 0, 0),
        sf_adjacency_make(SF_ACTION_PROHIBIT, 0, 0),
        sf_adjacency_make(SF_ACTION_LOCAL, 0, 0),
        sf_adjacency_make(SF_ACTION_BROADCAST, 0, 0),
    };
    for (unsigned network = 1; network < NETWORKS; network++) {
        world->forwarding.hops[network] = hops[network];
        add_network(world, SF_IPV4, network);
        add_network(world, SF_IPV6, network);
    }
}

void world_vary(struct world *world)
{
    for (unsigned port = 0, vrfs = world_draw(world, 2); port < PORTS; port++)
        sf_set_port_vrf(&world->forwarding, port, vrfs * world_draw(world, 2) * OTHER_VRF);
    world->forwarding.bond_mask = world_draw(world, 2) << FIRST_MEMBER;
    sf_group_deal(world->bond, (1 + world_draw(world, 7)) << FIRST_MEMBER);
    world->devices[0].stands_by = !world_draw(world, 16);
}

void world_destroy(struct world *world)
{
    for (unsigned i = 0; i < 2 * PORTS; i++)
        sf_cuckoo_destroy(world->forwarding.ports[i / 2].neighbors[i % 2]);
    sf_fib_destroy(world->forwarding.fibs[SF_MAIN_VRF]);
    sf_fib_destroy(world->forwarding.fibs[OTHER_VRF]);
    sf_reclaimer_destroy(world->reclaimer);
    free(world->group);
    free(world->bond);
}

#define ONE_OF(world, ...) \
    ((const unsigned[]){__VA_ARGS__})[world_draw(world, RTE_DIM(((unsigned[]){__VA_ARGS__})))]

static uint8_t *put_number(uint8_t *at, unsigned number)
{
    at[0] = number >> 8;
    at[1] = number;
    return at + 2;
}

static void put_address(struct world *world, uint8_t *at, enum sf_family family, unsigned rarity)
{
    unsigned network =
        world_draw(world, rarity) ? 1 + world_draw(world, 5) : world_draw(world, NETWORKS);
    memcpy(at, host(family, network, world_draw(world, HOSTS)).bytes, family == SF_IPV4 ? 4 : 16);
    if (world_draw(world, 2 * rarity))
        return;
    put_number(at, ONE_OF(world, 0, 0x64, 0x100, 0x7e00, 0x7f00, 0x8000, 0xa9fd, 0xa9fe, 0xa9ff,
                          0xdf00, 0xe000, 0xef00, 0xf000, 0xfd00, 0xfe40, 0xfe80, 0xfebf, 0xfec0,
                          0xff02, 0xffff));
    if (world_draw(world, 2))
        memset(at + 2, ONE_OF(world, 0, 0, 0xff), family == SF_IPV4 ? 2 : 10);
    if (family == SF_IPV6 && !world_draw(world, 4))
        put_number(at + 10, 0xffff);
}

/* Writes a header over random bytes, and returns the packet's length. */
static unsigned put_ip(struct world *world, uint8_t *ip, enum sf_family family, unsigned rarity)
{
    unsigned size = family == SF_IPV6           ? 40
                    : world_draw(world, rarity) ? 20
                                                : 20 + 4 * world_draw(world, 11);
    unsigned length = size + (world_draw(world, rarity) ? 8 : world_draw(world, 64));
    uint8_t ttl = world_draw(world, rarity) ? 2 + world_draw(world, 254) : world_draw(world, 3);
    uint8_t protocol = ONE_OF(world, IPPROTO_TCP, IPPROTO_UDP, IPPROTO_SCTP, IPPROTO_ESP,
                              family == SF_IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6);
    ip[size] = ONE_OF(world, 1, 3, 11, 128); /* an ICMP type */
    ip[size + 8] = family == SF_IPV4 ? 0x45 : 0x60;
    if (family == SF_IPV6) {
        ip[0] = 0x60 | ip[0] % 16;
        memcpy(put_number(ip + 4, length - size), (uint8_t[]){protocol, ttl}, 2);
        put_address(world, ip + 8, family, rarity);
        put_address(world, ip + 24, family, rarity);
        return length;
    }
    ip[0] = 0x40 | size / 4;
    put_number(ip + 2, length);
    memcpy(put_number(ip + 6, ONE_OF(world, 0, 0, 0x4000, 0x4000, 0x2000, 0x100, 1)),
           (uint8_t[]){ttl, protocol}, 2);
    put_address(world, ip + 12, family, rarity);
    put_address(world, ip + 16, family, rarity);
    for (unsigned i = 20; i < size; i++)
        ip[i] = ONE_OF(world, 0, 1, 1, 1, 2, 4);
    return length;
}

static uint8_t *put_link(struct world *world, struct model_frame *frame, bool live, unsigned rarity)
{
    memcpy(frame->bytes, world->devices[0].mac, SF_MAC_SIZE);
    if (!world_draw(world, rarity))
        memcpy(frame->bytes,
               (uint8_t[]){world_draw(world, 2), 0, 0x5e, 0, world_draw(world, 4),
                           ONE_OF(world, 77, 77, 45)},
               6);
    frame->ingress = world_draw(world, PORTS);
    frame->stripped = live && !world_draw(world, rarity);
    frame->stripped_tag = ONE_OF(world, 0, 1000, 2000 | 0xe000, 5);

    uint8_t *at = frame->bytes + 12;
    unsigned tags = world_draw(world, rarity) ? world_draw(world, 2) : ONE_OF(world, 0, 1, 2, 8, 9);
    while (tags-- > 0) {
        at = put_number(at,
                        world_draw(world, rarity) ? 0x8100 : ONE_OF(world, 0x8100, 0x88a8, 0x9100));
        at = put_number(at, world_draw(world, rarity)
                                ? 1000
                                : ONE_OF(world, 0, 0x2000, 2000 | 0xf000, 3000, 4095));
    }
    return at;
}

struct model_frame world_frame(struct world *world, bool live, unsigned rarity)
{
    struct model_frame frame;
    for (unsigned i = 0; i < MODEL_ROOM; i += 8)
        sf_store64(frame.bytes + i, sf_random(&world->random));
    enum sf_family family = world_draw(world, 2) ? SF_IPV4 : SF_IPV6;
    unsigned type = family == SF_IPV4 ? 0x0800 : 0x86dd;
    if (!world_draw(world, 2 * rarity))
        type = ONE_OF(world, 0x0800, 0x86dd, 0x0806, 0x8809, 46);
    uint8_t *ip = put_number(put_link(world, &frame, live, rarity), type);
    frame.length = ip - frame.bytes + put_ip(world, ip, family, rarity);

    if (!world_draw(world, rarity))
        frame.bytes[world_draw(world, frame.length)] ^= 1 << world_draw(world, 8);
    if (family == SF_IPV4 && world_draw(world, 2 * rarity))
        sf_ipv4_seal((void *)ip);
    if (!world_draw(world, rarity))
        frame.length = world_draw(world, frame.length + 64);
    frame.captured =
        live || world_draw(world, rarity) ? frame.length : world_draw(world, frame.length + 1);
    return frame;
}

void world_load(struct sf_burst *burst, const struct model_frame *frames)
{
    static struct rte_mbuf mbufs[SF_BURST_SIZE];
    static uint8_t buffers[SF_BURST_SIZE][RTE_PKTMBUF_HEADROOM + 2 * MODEL_ROOM];
    for (unsigned i = 0; i < burst->count; i++) {
        const struct model_frame *frame = &frames[i];
        mbufs[i] = (struct rte_mbuf){.buf_addr = buffers[i], .pkt_len = frame->length};
        mbufs[i].data_off = RTE_PKTMBUF_HEADROOM + i;
        mbufs[i].nb_segs = 1;
        mbufs[i].data_len = frame->captured;
        mbufs[i].port = frame->ingress;
        mbufs[i].ol_flags = frame->stripped ? RTE_MBUF_F_RX_VLAN_STRIPPED : 0;
        mbufs[i].vlan_tci = frame->stripped_tag;
        memcpy(sf_ethernet_of(burst->packets[i] = &mbufs[i]), frame->bytes, MODEL_ROOM);
    }
}
