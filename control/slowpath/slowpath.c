#include "control/slowpath/slowpath.h"

#include "control/slowpath/arp.h"
#include "control/slowpath/icmp.h"
#include "control/slowpath/local.h"
#include "control/slowpath/ndp.h"
#include "control/slowpath/output.h"
#include "control/slowpath/resolver.h"

#define TICK_NS 100000000
#define MOST_PACKETS_A_POLL 256 /* from each worker */

void sf_slowpath_init(struct sf_slowpath *slowpath, struct sf_router *router,
                      uint64_t neighbor_timeout_ns, uint64_t seed)
{
    *slowpath = (struct sf_slowpath){
        .router = router, .neighbor_timeout_ns = neighbor_timeout_ns, .random = seed};
    sf_events_join(&router->events, &slowpath->listener, sf_resolver_hear, slowpath);
}

void sf_slowpath_handle(struct sf_slowpath *slowpath, struct sf_referral referral)
{
    struct rte_mbuf *packet = referral.packet;
    struct sf_interface *port = sf_ports_numbered(&slowpath->router->ports, referral.ingress);
    bool is_arp = sf_ethernet_of(packet)->type == SF_TYPE_ARP;
    /* A worker refers a link-layer multicast before it has looked at the IP header. */
    if (!port ||
        (!is_arp && referral.fate.errand != SF_ERRAND_LINK && !sf_packet_is_sound(packet))) {
        rte_pktmbuf_free(packet);
        return;
    }

    switch (referral.fate.errand) {
    case SF_ERRAND_RESOLVE:
    case SF_ERRAND_FRAGMENT:
        sf_output_route(slowpath, packet, port);
        return;
    case SF_ERRAND_NEIGHBOR:
        (is_arp ? sf_arp_receive : sf_ndp_receive)(slowpath, port, packet);
        break;
    case SF_ERRAND_LINK:
        sf_local_copy_to_twin(port, packet);
        break;
    case SF_ERRAND_LOCAL:
        sf_local_receive(slowpath, port, packet);
        break;
    case SF_ERRAND_MULTICAST:
        sf_local_receive_multicast(slowpath, port, packet);
        break;
    case SF_ERRAND_TIME_EXCEEDED:
        sf_icmp_error(slowpath, port, packet, SF_ICMP_TIME_EXCEEDED, 0);
        break;
    case SF_ERRAND_TOO_BIG:
        sf_icmp_error(slowpath, port, packet, SF_ICMP_TOO_BIG,
                      slowpath->router->engine->forwarding->ports[referral.fate.egress].mtu);
        break;
    case SF_ERRAND_PROHIBITED:
        sf_icmp_error(slowpath, port, packet, SF_ICMP_PROHIBITED, 0);
        break;
    default:
        sf_icmp_error(slowpath, port, packet, SF_ICMP_NO_ROUTE, 0);
        break;
    }
    rte_pktmbuf_free(packet);
}

void sf_slowpath_poll(struct sf_slowpath *slowpath, uint64_t now_ns)
{
    slowpath->now_ns = now_ns;
    struct sf_engine *engine = slowpath->router->engine;
    for (unsigned i = 0; i < engine->worker_count; i++) {
        struct sf_referral referral;
        for (unsigned taken = 0; taken < MOST_PACKETS_A_POLL &&
                                 sf_referrals_take(&engine->workers[i]->referrals, &referral);
             taken++)
            sf_slowpath_handle(slowpath, referral);
    }
    if (now_ns >= slowpath->next_tick_ns) {
        slowpath->next_tick_ns = now_ns + TICK_NS;
        sf_resolver_tick(slowpath);
    }
}
