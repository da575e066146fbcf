/* rte_rcu_qsbr_quiescent in two halves, for a reader that still holds some of what it has read. It
 * reports a token that it took before it read the oldest of that, so grace periods go on ending
 * even if it is never empty-handed. DPDK has no call for this, but its structures are public.
 *
 * Threads: a registered reader that is online. Cost: a load, and at most one store. */
#ifndef SF_DATAPLANE_QUIESCENCE_H
#define SF_DATAPLANE_QUIESCENCE_H

#include <stdatomic.h>

#include <rte_rcu_qsbr.h>

/* Acquire, pairing with rte_rcu_qsbr_start: what was unpublished before it is not read from now on.
 */
static inline uint64_t sf_qsbr_token(struct rte_rcu_qsbr *readers)
{
    return atomic_load_explicit((_Atomic uint64_t *)&readers->token, memory_order_acquire);
}

/* Does nothing if the reader has reported a later token. */
static inline void sf_qsbr_report(struct rte_rcu_qsbr *readers, unsigned reader, uint64_t token)
{
    auto reported = (_Atomic uint64_t *)&readers->qsbr_cnt[reader].cnt;
    /* Relaxed: only this thread writes it. Release, pairing with rte_rcu_qsbr_check. */
    if (token > atomic_load_explicit(reported, memory_order_relaxed))
        atomic_store_explicit(reported, token, memory_order_release);
}

#endif
