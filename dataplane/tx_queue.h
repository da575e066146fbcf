/* A worker's way onto one device's wire, and who goes first when that is congested.
 *
 * A full transmit queue frees descriptors at the speed of its link, and whichever packet comes next
 * gets one, so sorting a batch would protect nothing. Instead, a priority packet that the queue
 * refuses waits in a ring, as the router's own packets do. While any packet waits, the queue takes
 * no new one. So each descriptor that comes free goes to those that wait, and the rest are dropped.
 *
 * Threads: the worker that owns the sender. Cost: until a queue is full, one test a call. */
#ifndef SF_DATAPLANE_TX_QUEUE_H
#define SF_DATAPLANE_TX_QUEUE_H

#include "dataplane/punt.h"

/* How many priority packets of one worker may wait for one device. */
#define SF_PRIORITY_BACKLOG 128

/* What sending needs to know of the worker that does it. */
struct sf_sender {
    const struct sf_forwarding *forwarding;
    struct sf_punt_queue *punts;
    unsigned worker;
    unsigned worker_count;
    uint32_t congested; /* the devices for whose queue, this worker's, packets are waiting */
    bool left_some;     /* the last sf_tx_queue_drain did, of the packets that it found */
};

/* Returns how many were taken, from the first on. There is no second try: waiting for one port
 * would cost every other port its budget. */
unsigned sf_tx_queue_send(struct sf_sender *sender, const struct sf_device *device,
                          struct rte_mbuf **packets, unsigned count);

/* For each packet that was not taken, in order. Returns SF_REASON_FORWARD if it now waits its turn,
 * or else the reason to drop it, which names its class. */
enum sf_reason sf_tx_queue_hold(struct sf_sender *sender, const struct sf_device *device,
                                struct rte_mbuf *packet, unsigned ingress);

/* Sends what waits for the worker's queue of the device, and returns whether there was any. */
bool sf_tx_queue_drain(struct sf_sender *sender, const struct sf_device *device);

/* If not, there is no need to drain it. */
static inline bool sf_tx_queue_may_have_backlog(const struct sf_sender *sender,
                                                const struct sf_device *device)
{
    return device->first_worker == sender->worker || sender->congested >> device->slot & 1;
}

#endif
