/* A worker's connection to a replay. It stands where a device would, and all replay ports share it,
 * as VLAN ports share a cable. No replayed packet reaches a real port.
 *
 * It is a ring of descriptors, like a NIC's. The control thread fills them far ahead, each with the
 * time at which its packet arrives. The worker receives those that are due by its own clock, and
 * writes back what became of them. So the control thread has no part in the pace. */
#ifndef SF_DATAPLANE_REPLAY_QUEUE_H
#define SF_DATAPLANE_REPLAY_QUEUE_H

#include "dataplane/interrupts.h"
#include "dataplane/multicast/replay_copier.h"
#include "dataplane/stalls.h"

/* A worker gets only a frame's head. This holds the most tags, IPv4 options and the ports. */
#define SF_REPLAY_HEAD_SIZE 128

/* The thread that feeds a replay has this number among the engine's readers. */
#define SF_REPLAY_READER SF_MAX_WORKERS

struct sf_replay_packet {
    uint64_t due_ns; /* from the start of the pass */
    uint8_t *head;   /* readable to the end of its last cache line */
    uint32_t length;
    uint16_t port;
    uint8_t head_size;
    bool opens_pass; /* the worker starts its clock on seeing this packet */

    /* The worker writes these. */
    struct sf_outcome outcome;
    int8_t growth; /* at the front, as tags go and come */
    /* The rest describe a burst, and are only in its first packet. */
    uint8_t count;
    bool interrupted, gap_interrupted;
    uint64_t start_ns; /* from the start of the pass */
    uint32_t time_ns;
    uint32_t gap_ns; /* before the start, since the worker last looked at the replay queue */
};

/* What the worker adds for a packet that it has replicated. These are in a ring of their own, at
 * the same places, so that they cost unicast nothing. */
struct sf_replay_copying {
    uint32_t stream;       /* its number in the MFIB */
    uint32_t payload_size; /* of each copy, after its link header */
    uint32_t last_copy_ns; /* from the start of the packet's burst */
    uint32_t work_ns;      /* its share of the time spent copying, stalls aside */
    bool stalled;          /* it waited during a stall, or behind packets that did */
};

/* All of a worker's time is in one of these. */
enum sf_activity {
    SF_IN_BURSTS,
    SF_BETWEEN_BURSTS, /* the rest of a turn that had packets, live ones included */
    SF_IDLE,
    SF_ACTIVITY_COUNT,
};

struct sf_replay_times {
    sf_counter ns[SF_ACTIVITY_COUNT];
    struct sf_stalls stalls[SF_ACTIVITY_COUNT];
};

/* A reading of the clock, and of the count of interrupts on either side of it. */
struct sf_instant {
    uint64_t ns;
    uint64_t interrupts_before, interrupts_after;
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): a cache line for each writer. */
struct sf_replay_queue {
    struct sf_replay_packet *packets;
    uint64_t mask;
    uint64_t budget_ns, near_stall_ns;
    double ns_per_cycle;
    bool repair_checksums;

    /* sf_replay_queue_expect_multicast sets these three. */
    struct sf_replay_copier *multicast;
    struct sf_replay_copying *copyings;
    bool is_paced;

    /* These three change only while no packet is offered. */
    bool keep_heads;        /* write each head back, ending where it ended */
    bool run_up;            /* warm the caches with a pass's first packets before it begins */
    sf_counter feed_lag_ns; /* the longest that the worker lacked a packet that was due */

    alignas(64) _Atomic uint64_t offered; /* packets, ever */
    alignas(64) _Atomic uint64_t done;

    /* The worker's own. */
    alignas(64) struct sf_replay_times times;
    uint64_t known_offered, taken;
    uint64_t pass_began_ns;
    uint64_t found_empty_ns;
    struct sf_instant last;
    bool was_idle;
    bool cold;          /* the host has just had the CPU, and its caches, for over the budget */
    unsigned warmed_up; /* packets of the run-up */
    bool stalled;       /* since the worker last had nothing waiting */
    unsigned burst_limit;
    uint64_t copying_ns,
        usual_copying_ns; /* not yet shared out; of the last turn without a stall */
    struct rte_ring *sent;
    struct sf_replay_buffer {
        struct rte_mbuf mbuf;
        uint8_t data[RTE_PKTMBUF_HEADROOM + SF_REPLAY_HEAD_SIZE + SF_READ_AHEAD];
    } buffers[SF_BURST_SIZE];
};

/* `packets` is borrowed, and its `capacity` is a power of two. Returns NULL without memory.
 *
 * Threads: the control thread, for these two. */
struct sf_replay_queue *sf_replay_queue_create(struct sf_replay_packet *packets, uint64_t capacity,
                                               uint64_t budget_ns, bool repair_checksums);
void sf_replay_queue_destroy(struct sf_replay_queue *queue);

/* Before the first packet, if the trace has any multicast. `copyings` is borrowed, and has the
 * capacity of `packets`. False without memory. Threads: the control thread. Cost: 3.5 MB. */
bool sf_replay_queue_expect_multicast(struct sf_replay_queue *queue,
                                      struct sf_replay_copying *copyings, bool is_paced);

/* Forwards up to a burst of the packets that are due, and makes a turn's copies. `worked` is
 * whether the worker has handled live packets since the last call. Threads: the worker. */
void sf_replay_queue_poll(struct sf_replay_queue *queue, struct sf_forwarding *forwarding,
                          struct sf_interrupts *interrupts, bool worked);

#endif
