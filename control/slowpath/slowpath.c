#include "control/slowpath/slowpath.h"

#include "control/router/addresses.h"
#include "control/slowpath/arp.h"
#include "control/slowpath/local.h"
#include "control/slowpath/ndp.h"
#include "control/slowpath/output.h"
#include "control/slowpath/route.h"

#define MOST_PACKETS_A_POLL 256 /* from each worker */

void sf_slowpath_init(struct sf_slowpath *slowpath, struct sf_router *router,
                      uint64_t neighbor_timeout_ns, uint64_t seed)
{
    slowpath->router = router;
    sf_resolver_init(&slowpath->resolver, router, neighbor_timeout_ns, seed);
    slowpath->icmp.resolver = &slowpath->resolver;
    sf_announcer_init(&slowpath->announcer, router, ~seed);
    sf_receivers_init(&slowpath->receivers, router);
}

static void discover(struct sf_slowpath *slowpath, struct sf_interface *port,
                     const struct rte_mbuf *packet)
{
    bool is_arp = sf_ethernet_of(packet)->type == SF_TYPE_ARP;
    struct sf_sighting sighting;
    if ((is_arp ? sf_arp_receive : sf_ndp_receive)(sf_vrf_of(slowpath->router, port), port, packet,
                                                   &sighting))
        sf_resolver_learn(&slowpath->resolver, port, &sighting);
}

/* Leaves the packet to the caller. */
static void answer(struct sf_slowpath *slowpath, struct sf_interface *port, struct sf_punt punt)
{
    struct rte_mbuf *packet = punt.packet;
    switch (punt.punt_class) {
    case SF_PUNT_LACP:
        if (port->lower && port->lower->bond)
            sf_bond_hear(port->lower->bond, punt.slot, packet);
        else
            sf_output_copy_to_twin(port, packet);
        break;
    case SF_PUNT_LINK:
        sf_output_copy_to_twin(port, packet);
        break;
    case SF_PUNT_GATEWAY:
    case SF_PUNT_NEIGHBOR_ANSWER:
    case SF_PUNT_NEIGHBOR_QUESTION:
    case SF_PUNT_NEIGHBOR_TWIN:
    case SF_PUNT_NEIGHBOR_OTHER:
        discover(slowpath, port, packet);
        break;
    case SF_PUNT_MLD_QUERY: {
        struct sf_datagram query = sf_packet_read(packet);
        sf_announcer_take_query(&slowpath->announcer, port, &query);
        sf_receivers_take(port, &query);
        sf_output_copy_to_twin(port, packet);
        break;
    }
    case SF_PUNT_TOO_BIG: {
        unsigned mtu = slowpath->router->engine->forwarding->ports[punt.outcome.egress].mtu;
        sf_icmp_error(&slowpath->icmp, port, packet,
                      (struct sf_icmp_error){SF_PUNT_TOO_BIG, .mtu = mtu});
        break;
    }
    case SF_PUNT_TIME_EXCEEDED:
    case SF_PUNT_UNREACHABLE:
    case SF_PUNT_PROHIBITED:
        sf_icmp_error(&slowpath->icmp, port, packet,
                      (struct sf_icmp_error){.punt_class = punt.punt_class});
        break;
    case SF_PUNT_MEMBERSHIP: {
        struct sf_datagram message = sf_packet_read(packet);
        sf_receivers_take(port, &message);
    }
        [[fallthrough]];
    default:
        if (sf_verdict_of(punt.outcome) == SF_MULTICAST)
            sf_local_receive_multicast(&slowpath->icmp, port, packet);
        else
            sf_local_receive(&slowpath->icmp, port, packet);
    }
}

/* Only echo replies and fragments come fast enough to fill the queue to a device, so they get no
 * more than half of it. */
static bool gives_way(const struct sf_router *router, struct sf_punt punt)
{
    if (punt.punt_class != SF_PUNT_ECHO && punt.punt_class != SF_PUNT_FRAGMENT)
        return false;
    const struct sf_interface *egress = sf_ports_numbered(
        &router->ports, punt.punt_class == SF_PUNT_ECHO ? punt.ingress : punt.outcome.egress);
    if (!egress || !sf_output_is_busy(egress))
        return false;
    sf_count_refusal(egress, punt.punt_class);
    return true;
}

static void handle(struct sf_slowpath *slowpath, struct sf_punt punt)
{
    struct sf_interface *port = gives_way(slowpath->router, punt)
                                    ? NULL
                                    : sf_ports_numbered(&slowpath->router->ports, punt.ingress);
    if (port && !sf_packet_linearize(punt.packet)) {
        sf_count_refusal(port, punt.punt_class);
        port = NULL;
    }
    if (port && (punt.punt_class == SF_PUNT_RESOLVE || punt.punt_class == SF_PUNT_FRAGMENT)) {
        sf_route_packet(&slowpath->resolver, punt.packet, port);
        return;
    }
    if (port)
        answer(slowpath, port, punt);
    rte_pktmbuf_free(punt.packet);
}

static void tick(struct sf_slowpath *slowpath)
{
    struct sf_resolver *resolver = &slowpath->resolver;
    sf_resolver_tick(resolver);
    for (unsigned i = 0; i < resolver->undeliverable_count; i++) {
        struct sf_held_packet held = resolver->undeliverable[i];
        struct sf_interface *ingress = sf_ports_numbered(&slowpath->router->ports, held.ingress);
        if (ingress)
            sf_icmp_error(&slowpath->icmp, ingress, held.packet,
                          (struct sf_icmp_error){.punt_class = SF_PUNT_HOST_UNREACHABLE});
        rte_pktmbuf_free(held.packet);
    }
}

void sf_slowpath_poll(struct sf_slowpath *slowpath, uint64_t now_ns)
{
    slowpath->resolver.now_ns = now_ns;
    sf_announcer_poll(&slowpath->announcer, now_ns);
    struct sf_engine *engine = slowpath->router->engine;
    for (unsigned i = 0; i < engine->worker_count; i++) {
        struct sf_punt punt;
        for (unsigned taken = 0;
             taken < MOST_PACKETS_A_POLL && sf_punt_dequeue(&engine->workers[i]->punts, &punt);
             taken++)
            handle(slowpath, punt);
    }
    sf_receivers_poll(&slowpath->receivers, now_ns);
    tick(slowpath);
}
