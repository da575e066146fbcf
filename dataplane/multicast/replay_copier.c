#include "dataplane/multicast/replay_copier.h"

struct sf_waiting_packet *sf_replay_copier_take(struct sf_replay_copier *replay,
                                                struct sf_burst *burst, size_t i)
{
    const size_t place = replay->next_original++ % SF_REPLAY_ORIGINALS;
    const struct rte_mbuf *head = burst->packets[i];
    struct rte_mbuf *whole = burst->packets[i] = &replay->originals[place];
    whole->buf_addr = replay->original_bytes + place * RTE_MBUF_DEFAULT_BUF_SIZE;
    whole->data_off = RTE_PKTMBUF_HEADROOM;
    whole->nb_segs = 1;
    whole->pkt_len = head->pkt_len;
    whole->data_len = RTE_MIN(head->pkt_len, (uint32_t)SF_REPLAY_LONGEST_COPY);
    rte_mbuf_refcnt_set(whole, 2); /* so that a drop frees it to no pool */
    memcpy(sf_ethernet_of(whole), sf_ethernet_of(head), head->data_len);
    return sf_copier_take(&replay->copier, burst, i);
}

void sf_replay_copier_fill(struct sf_replay_copier *replay, const struct sf_forwarding *forwarding,
                           struct sf_burst *copies)
{
    struct rte_mbuf *spares[SF_BURST_SIZE];
    for (size_t i = 0; i < SF_BURST_SIZE; i++) {
        const size_t place = (replay->next_copy + i) % SF_REPLAY_COPIES;
        spares[i] = &replay->copies[i];
        spares[i]->buf_addr = replay->copy_bytes + place * RTE_MBUF_DEFAULT_BUF_SIZE;
    }
    sf_copier_fill(&replay->copier, forwarding, 0, copies, spares);
    replay->next_copy += copies->count;
}
