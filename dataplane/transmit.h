/* The last step: every packet of a batch is sent, punted to the control thread or freed, except
 * those that are `replicated`, which the copier has.
 *
 * On a NIC each transmit call ends with a write over PCIe, which takes as long as forwarding
 * several packets. So bursts can be gathered into a batch, which makes one call for each device. */
#ifndef SF_DATAPLANE_TRANSMIT_H
#define SF_DATAPLANE_TRANSMIT_H

#include "dataplane/tx_queue.h"

#define SF_BATCH_BURSTS SF_MAX_DEVICES
#define SF_BATCH_PACKETS (5 * SF_BURST_SIZE)

/* Bursts that have been through the pipeline, in their order of arrival. */
struct sf_batch {
    unsigned burst_count, packet_count;
    uint32_t tx_devices; /* of all its bursts */
    struct sf_burst bursts[SF_BATCH_BURSTS];
    struct rte_mbuf *lists[SF_MAX_DEVICES * SF_BATCH_PACKETS]; /* sf_transmit's scratch space */
};

static inline bool sf_batch_has_room(const struct sf_batch *batch)
{
    return batch->burst_count < SF_BATCH_BURSTS &&
           batch->packet_count + SF_BURST_SIZE <= SF_BATCH_PACKETS;
}

/* Takes live bursts, and leaves them in the batch to be counted. The reason of a packet changes if
 * its transmit queue is full, or if it needs fragmenting and the punt is refused.
 *
 * Threads: the worker, in the turn that received them. */
void sf_transmit(struct sf_sender *sender, struct sf_batch *batch);

/* Takes a replayed burst, and punts nothing. `tx_ring` stands for every port's transmit queue, so
 * that sending takes its time, and has space for a whole burst. Threads: the worker. */
void sf_transmit_replayed(struct rte_ring *tx_ring, const struct sf_burst *burst);

#endif
