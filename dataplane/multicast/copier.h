/* A worker's queue of multicast packets that wait to be copied.
 *
 * One burst can ask for thousands of copies. So packets wait here, in their order of arrival, and
 * each turn makes only some of the copies, after its unicast has left. A packet keeps the entry
 * that it matched on arrival, so a change to the MFIB falls between two packets.
 *
 * Nothing is dropped for want of room here. A device with too much waiting is **paused** until all
 * of that has left, and its next packets wait in its own receive ring, as they do whenever a worker
 * is behind. A queue that never empties only adds delay, so a device that still has a backlog after
 * a pause is paused again after one burst.
 *
 * Every copy has a buffer of its own, as MBUF_FAST_FREE requires. The last takes the packet's.
 *
 * Threads: the worker that owns it. It starts as zeros. */
#ifndef SF_DATAPLANE_MULTICAST_COPIER_H
#define SF_DATAPLANE_MULTICAST_COPIER_H

#include "dataplane/multicast/copy.h"

/* A turn makes at most this many bursts of copies, and begins none after this part of the budget.
 */
#define SF_COPY_BURSTS_IN_A_TURN 4
#define SF_COPY_TURNS_IN_A_BUDGET 6

/* A device is paused once more of its packets wait than this. A packet that needs several bursts of
 * copies counts as that many. */
#define SF_PAUSE_THRESHOLD (2 * SF_BURST_SIZE)

/* The poll that passes the threshold may bring a burst from each steered queue too. */
#define SF_MOST_WAITING_OF_A_DEVICE \
    (SF_PAUSE_THRESHOLD + (1 + SF_MAX_STEERED_QUEUES) * SF_BURST_SIZE)

struct sf_waiting_packet {
    struct rte_mbuf *packet;
    const struct sf_mfib_entry *entry;
    uint64_t token; /* a QSBR token from before the entry was read */
    uint16_t ingress;
    uint8_t slot;                                    /* of the device that received it */
    uint64_t received, earliest, interrupts, number; /* for the owner, to time it by */
};

struct sf_copier {
    /* Places in `queue`, in this order. They go back to 0 whenever it is empty. */
    uint64_t finished, copied, taken;
    unsigned next_oif; /* of the packet at `copied` */
    uint32_t paused;   /* a bit for each device that is not to be polled */
    uint32_t resumed;  /* likewise, for those whose pause has ended since the last polls */
    uint64_t token;    /* for the packets of the present turn */
    unsigned waiting[SF_MAX_DEVICES];
    struct sf_waiting_packet queue[SF_MAX_DEVICES * SF_MOST_WAITING_OF_A_DEVICE];
};

static inline bool sf_copier_is_empty(const struct sf_copier *copier)
{
    return copier->taken == 0;
}

static inline bool sf_copier_has_work(const struct sf_copier *copier)
{
    return copier->copied != copier->taken;
}

/* Of a copier that is not empty. */
static inline const struct sf_waiting_packet *sf_copier_oldest(const struct sf_copier *copier)
{
    return &copier->queue[copier->finished % RTE_DIM(copier->queue)];
}

/* The work of one copy of a frame, in units of which a burst has SF_BURST_SIZE. */
static inline unsigned sf_copy_cost(const struct rte_mbuf *packet)
{
    return 1 + packet->pkt_len / RTE_MBUF_DEFAULT_DATAROOM;
}

/* Adds a live burst's `matched` packets to the counters of their streams. Cost: linear in them. */
void sf_count_streams(const struct sf_forwarding *forwarding, const struct sf_burst *burst,
                      unsigned worker);

/* Takes over one of a burst's `replicated` packets, and returns its place. Cost: constant. */
struct sf_waiting_packet *sf_copier_take(struct sf_copier *copier, const struct sf_burst *burst,
                                         size_t i);

/* Makes the next copies, ready for the wire, as the packets of `copies`. There are none if every
 * port was passed over. Live copies get buffers from their packet's pool. A replay has no pool,
 * and gives a burst's worth of `spares` instead.
 *
 * Cost: at most SF_BURST_SIZE oifs, and fewer for jumbo frames. */
void sf_copier_fill(struct sf_copier *copier, const struct sf_forwarding *forwarding,
                    unsigned worker, struct sf_burst *copies, struct rte_mbuf **spares);

/* After sf_transmit, adds the copies that it dropped to the counters of their streams. */
void sf_count_dropped_copies(const struct sf_burst *copies, unsigned worker);

/* Takes out the next packet whose copies have all been made, or returns NULL. The result lasts
 * until the next take, and its mbuf is gone. Cost: constant. */
const struct sf_waiting_packet *sf_copier_finish(struct sf_copier *copier);

/* Between turns, given QSBR's present token. Returns the latest that the worker may report, since
 * waiting packets still hold their entries and ports. Cost: constant. */
uint64_t sf_copier_end_turn(struct sf_copier *copier, uint64_t token);

#endif
