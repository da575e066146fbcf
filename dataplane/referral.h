/* The way from a worker to the control thread: a bounded queue behind rate limits. */
#ifndef SF_REFERRAL_H
#define SF_REFERRAL_H

#include "dataplane/burst.h"
#include "dataplane/counter.h"

#define SF_REFERRAL_QUEUE_SIZE 2047

struct sf_referral {
    struct rte_mbuf *packet; /* an untagged frame */
    uint16_t ingress;
    struct sf_fate fate;
};

/* Each errand is limited for each ingress port, and again over all ports. So a flood uses up only
 * the allowance of its own kind on its own port. */
struct sf_referrals {
    struct rte_ring *queue;
    sf_counter refused;
    uint64_t overall_limits[SF_ERRAND_COUNT];
    uint64_t port_limits[SF_MAX_PORTS][SF_ERRAND_COUNT];
};

/* True if the control thread now owns the packet. Threads: the worker. Cost: constant. */
bool sf_referrals_offer(struct sf_referrals *referrals, struct sf_referral referral);

/* Threads: the control thread. */
bool sf_referrals_take(struct sf_referrals *referrals, struct sf_referral *referral);

#endif
