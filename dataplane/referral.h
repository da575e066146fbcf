/* The way from a worker to the control thread: a bounded queue, with a ration for each kind. */
#ifndef SF_REFERRAL_H
#define SF_REFERRAL_H

#include "dataplane/burst.h"
#include "dataplane/counter.h"
#include "dataplane/slow_kind.h"

#define SF_REFERRAL_QUEUE_SIZE 2047

struct sf_referral {
    struct rte_mbuf *packet; /* an untagged frame */
    uint16_t ingress;
    struct sf_fate fate;
    uint8_t slot; /* of the device that took it in */
    uint8_t kind; /* enum sf_slow_kind, set when it is offered */
};

struct sf_referrals {
    _Alignas(64) sf_counter taken[SF_REFERRED_KINDS]; /* the control thread writes only this */
    _Alignas(64) struct rte_ring *queue;
    uint64_t queued[SF_REFERRED_KINDS];
    sf_counter refused[SF_SLOW_KIND_COUNT];
    struct sf_ration rations[SF_REFERRED_KINDS];
};

/* True if the control thread now owns the packet. Threads: the worker. Cost: constant. */
bool sf_referrals_offer(struct sf_referrals *referrals, const struct sf_forwarding *forwarding,
                        struct sf_referral referral);

/* Threads: the control thread. */
bool sf_referrals_take(struct sf_referrals *referrals, struct sf_referral *referral);

#endif
