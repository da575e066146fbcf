#include "dataplane/referral.h"

#include <rte_ring.h>

#include "dataplane/clock.h"
#include "dataplane/triage.h"

/* When the control thread falls behind, a kind's allowance shrinks, to nothing once it has as many
 * packets in the queue as there are places left. So no flood fills the queue. */
static float scale_of(const struct sf_referrals *referrals, enum sf_slow_kind kind)
{
    float waiting = (float)(referrals->queued[kind] - sf_counter_read(&referrals->taken[kind]));
    float to_spare = (float)rte_ring_free_count(referrals->queue) - waiting;
    return RTE_MIN(to_spare * 2 / SF_REFERRAL_QUEUE_SIZE, 1.0F);
}

bool sf_referrals_offer(struct sf_referrals *referrals, const struct sf_forwarding *forwarding,
                        struct sf_referral referral)
{
    struct sf_triage triage =
        sf_triage(forwarding, referral.packet, referral.ingress, referral.fate);
    enum sf_slow_kind kind = referral.kind = triage.kind;
    if (kind == SF_NOTHING_TO_DO)
        return false;
    if (kind < SF_REFERRED_KINDS &&
        sf_ration_grants(&referrals->rations[kind], sf_slow_allowance(kind),
                         scale_of(referrals, kind), triage.claim, sf_now_ns()) &&
        rte_ring_sp_enqueue_elem(referrals->queue, &referral, sizeof(referral)) == 0) {
        referrals->queued[kind]++;
        return true;
    }
    sf_counter_add(&referrals->refused[kind], 1);
    return false;
}

bool sf_referrals_take(struct sf_referrals *referrals, struct sf_referral *referral)
{
    if (rte_ring_sc_dequeue_elem(referrals->queue, referral, sizeof(*referral)) != 0)
        return false;
    sf_counter_add(&referrals->taken[referral->kind], 1);
    return true;
}
