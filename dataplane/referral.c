#include "dataplane/referral.h"

#include <netinet/icmp6.h>

#include <rte_ring.h>

#include "dataplane/rate_limit.h"

/* How many ports at once can use their whole allowance. */
#define OVERALL_FACTOR 4

static const struct sf_rate port_rates[SF_ERRAND_COUNT] = {
    [SF_ERRAND_NEIGHBOR] = {2000, 256},
    [SF_ERRAND_LINK] = {2000, 256},
    [SF_ERRAND_LOCAL] = {20000, 512},
    [SF_ERRAND_MULTICAST] = {1000, 128},
    [SF_ERRAND_RESOLVE] = {2000, 256},
    [SF_ERRAND_FRAGMENT] = {20000, 256},
    /* RFC 1812, 4.3.2.8; RFC 4443, 2.4 (f). */
    [SF_ERRAND_TIME_EXCEEDED] = {250, 50},
    [SF_ERRAND_TOO_BIG] = {250, 50},
    [SF_ERRAND_UNREACHABLE] = {250, 50},
    [SF_ERRAND_PROHIBITED] = {250, 50},
};

static bool is_neighbor_discovery(const struct rte_mbuf *packet)
{
    const struct sf_ipv6 *ip = sf_payload_of(packet);
    if (sf_ethernet_of(packet)->type != SF_TYPE_IPV6 || sf_payload_readable(packet) <= sizeof(*ip))
        return false;
    uint8_t type = *(const uint8_t *)(ip + 1);
    return ip->next_header == IPPROTO_ICMPV6 &&
           (type == ND_NEIGHBOR_SOLICIT || type == ND_NEIGHBOR_ADVERT);
}

bool sf_referrals_offer(struct sf_referrals *referrals, struct sf_referral referral)
{
    unsigned errand = referral.fate.errand;
    if ((errand == SF_ERRAND_LOCAL || errand == SF_ERRAND_MULTICAST) &&
        is_neighbor_discovery(referral.packet))
        errand = referral.fate.errand = SF_ERRAND_NEIGHBOR;

    struct sf_rate rate = port_rates[errand];
    struct sf_rate overall = {rate.per_second * OVERALL_FACTOR, rate.burst * OVERALL_FACTOR};
    uint64_t now = sf_now_ns();
    if (sf_rate_allows(&referrals->port_limits[referral.ingress][errand], rate, now) &&
        sf_rate_allows(&referrals->overall_limits[errand], overall, now) &&
        rte_ring_sp_enqueue_elem(referrals->queue, &referral, sizeof(referral)) == 0)
        return true;
    sf_counter_add(&referrals->refused, 1);
    return false;
}

bool sf_referrals_take(struct sf_referrals *referrals, struct sf_referral *referral)
{
    return rte_ring_sc_dequeue_elem(referrals->queue, referral, sizeof(*referral)) == 0;
}
