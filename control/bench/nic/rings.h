/* The queues of the benchmark NIC: what a poll-mode driver does for each packet, and what its
 * hardware does to the worker's caches. docs/performance.md says where each cost comes from.
 *
 * A receive ring is always full, unless its traffic is paced. The wire takes whatever is sent.
 *
 * Threads: one for each queue. */
#ifndef SF_CONTROL_BENCH_NIC_RINGS_H
#define SF_CONTROL_BENCH_NIC_RINGS_H

#include <rte_mbuf.h>

#include "dataplane/counter.h"

#define NIC_RING_SIZE 1024
#define NIC_CLUMP 60 /* paced frames arrive so many at a time: nearly a full burst */

struct nic_frame {
    alignas(RTE_CACHE_LINE_SIZE) uint8_t bytes[RTE_CACHE_LINE_SIZE];
};

/* What every queue receives, over and over: IPv4 frames of one length. */
struct nic_traffic {
    struct nic_frame *frames;
    unsigned count, length;
    unsigned written; /* after so many bytes, or its first line, a frame has what its buffer held */
    uint64_t clump_cycles; /* between two arrivals; 0 if it is not paced */
};

struct nic_descriptor {
    alignas(16) uint64_t address;
    uint32_t length, packet_type;
};

struct nic_ring {
    alignas(RTE_CACHE_LINE_SIZE) sf_counter packets;
    sf_counter calls;
    uint64_t head, tail; /* the ring holds the buffers from `tail` up to `head` */
    uint64_t doorbell_cycles;
    bool frees_fast;

    /* Of a receive ring. */
    uint16_t port;
    struct rte_mempool *pool;
    struct nic_traffic traffic;
    unsigned next_frame;
    uint64_t arrived, last_arrival; /* if it is paced: frames not yet taken, and a time */

    alignas(RTE_CACHE_LINE_SIZE) struct nic_descriptor descriptors[NIC_RING_SIZE];
    struct rte_mbuf *buffers[NIC_RING_SIZE];
};

/* Gives a receive ring as many buffers as it has room for, if its pool has them. */
void nic_refill(struct nic_ring *ring);

/* Frees the buffers that a ring holds. */
void nic_drain(struct nic_ring *ring);

/* A driver's burst functions. `queue` is a ring. */
uint16_t nic_receive(void *queue, struct rte_mbuf **packets, uint16_t most);
uint16_t nic_transmit(void *queue, struct rte_mbuf **packets, uint16_t count);

#endif
