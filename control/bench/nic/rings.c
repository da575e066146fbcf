#include "control/bench/nic/rings.h"

#include <emmintrin.h>

#include <rte_cycles.h>

/* Buffers that are given to a ring, or freed from one, at a time. */
#define BATCH 32

static_assert(NIC_RING_SIZE % BATCH == 0, "a batch does not wrap");

static void ring_doorbell(const struct nic_ring *ring)
{
    for (uint64_t until = rte_rdtsc() + ring->doorbell_cycles; rte_rdtsc() < until;)
        continue;
}

/* Like DMA, a non-temporal store leaves the data in memory and in none of this core's caches. */
static void write_past_caches(void *to, const void *from, size_t size)
{
    for (size_t i = 0; i < size / sizeof(__m128i); i++)
        _mm_stream_si128((__m128i *)to + i, _mm_load_si128((const __m128i *)from + i));
}

static void deliver_frame(struct nic_ring *ring, unsigned at)
{
    struct rte_mbuf *buffer = ring->buffers[at];
    write_past_caches((char *)buffer->buf_addr + RTE_PKTMBUF_HEADROOM,
                      &ring->traffic.frames[ring->next_frame], sizeof(struct nic_frame));
    for (size_t line = sizeof(struct nic_frame); line < ring->traffic.written;
         line += sizeof(struct nic_frame))
        write_past_caches((char *)buffer->buf_addr + RTE_PKTMBUF_HEADROOM + line,
                          ring->traffic.frames, sizeof(struct nic_frame));
    if (++ring->next_frame == ring->traffic.count)
        ring->next_frame = 0;
}

void nic_refill(struct nic_ring *ring)
{
    const struct nic_descriptor done = {.length = ring->traffic.length,
                                        .packet_type = RTE_PTYPE_L2_ETHER | RTE_PTYPE_L3_IPV4};
    uint64_t head = ring->head;
    for (; head - ring->tail <= NIC_RING_SIZE - BATCH; head += BATCH) {
        unsigned start = head % NIC_RING_SIZE;
        if (rte_mempool_get_bulk(ring->pool, (void **)ring->buffers + start, BATCH) != 0)
            break;
        for (unsigned at = start; at < start + BATCH; at++)
            deliver_frame(ring, at);
        for (unsigned at = start; at < start + BATCH; at++)
            write_past_caches(&ring->descriptors[at], &done, sizeof(done));
        ring_doorbell(ring);
    }
    ring->head = head;
}

void nic_drain(struct nic_ring *ring)
{
    for (; ring->tail < ring->head; ring->tail++)
        rte_pktmbuf_free(ring->buffers[ring->tail % NIC_RING_SIZE]);
    ring->head = ring->tail = 0;
}

/* What arrives at a full ring is missed. */
static uint16_t take_arrivals(struct nic_ring *ring, uint16_t most)
{
    const uint64_t clumps = (rte_rdtsc() - ring->last_arrival) / ring->traffic.clump_cycles;
    ring->last_arrival += clumps * ring->traffic.clump_cycles;
    ring->arrived = RTE_MIN(ring->arrived + clumps * NIC_CLUMP, (uint64_t)NIC_RING_SIZE);
    most = RTE_MIN((uint64_t)most, ring->arrived);
    ring->arrived -= most;
    return most;
}

uint16_t nic_receive(void *queue, struct rte_mbuf **packets, uint16_t most)
{
    struct nic_ring *ring = queue;
    nic_refill(ring);
    if (ring->traffic.clump_cycles)
        most = take_arrivals(ring, most);
    const uint64_t tail = ring->tail;
    const unsigned count = RTE_MIN((uint64_t)most, ring->head - tail);
    for (unsigned i = 0; i < count; i++) {
        unsigned at = (tail + i) % NIC_RING_SIZE;
        struct nic_descriptor descriptor = ring->descriptors[at];
        struct rte_mbuf *packet = packets[i] = ring->buffers[at];
        packet->data_off = RTE_PKTMBUF_HEADROOM;
        packet->port = ring->port;
        packet->ol_flags = 0;
        packet->packet_type = descriptor.packet_type;
        packet->pkt_len = packet->data_len = descriptor.length;
    }
    ring->tail = tail + count;
    sf_counter_add(&ring->packets, count);
    return count;
}

/* With MBUF_FAST_FREE, the application has promised what rte_pktmbuf_free_bulk would check. */
static void free_oldest(struct nic_ring *ring)
{
    struct rte_mbuf **oldest = ring->buffers + ring->tail % NIC_RING_SIZE;
    if (ring->frees_fast)
        rte_mempool_put_bulk(oldest[0]->pool, (void **)oldest, BATCH);
    else
        rte_pktmbuf_free_bulk(oldest, BATCH);
    ring->tail += BATCH;
}

uint16_t nic_transmit(void *queue, struct rte_mbuf **packets, uint16_t count)
{
    struct nic_ring *ring = queue;
    const uint64_t head = ring->head;
    count = RTE_MIN(count, NIC_RING_SIZE - BATCH);
    while (head + count - ring->tail > NIC_RING_SIZE)
        free_oldest(ring);
    for (unsigned i = 0; i < count; i++) {
        unsigned at = (head + i) % NIC_RING_SIZE;
        ring->buffers[at] = packets[i];
        ring->descriptors[at] = (struct nic_descriptor){.address = rte_mbuf_data_iova(packets[i]),
                                                        .length = packets[i]->data_len};
    }
    ring->head = head + count;
    ring_doorbell(ring);
    sf_counter_add(&ring->packets, count);
    sf_counter_add(&ring->calls, 1);
    return count;
}
