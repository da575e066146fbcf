/* A sample is a copy of a packet with its ports and reason. This is the ring in which one thread
 * leaves samples for the control thread. Neither can hold up the other. */
#ifndef SF_DATAPLANE_SAMPLE_H
#define SF_DATAPLANE_SAMPLE_H

#include "dataplane/burst.h"
#include "dataplane/counter.h"

#define SF_SAMPLE_MOST_BYTES 10240 /* a jumbo frame fits */
#define SF_SAMPLE_NO_PORT UINT16_MAX
#define SF_SAMPLE_NO_SLOT UINT8_MAX

enum sf_direction {
    SF_RECEIVED = 1, /* the frame is as it arrived, tag and all */
    SF_SENT = 2,     /* the frame is as its device took it */
};

struct sf_sample {
    uint64_t time;     /* cycles in the ring; nanoseconds since 1970 from sf_subscription_read */
    uint32_t length;   /* on the wire, without the FCS */
    uint16_t captured; /* bytes in `frame` */
    uint16_t reason;   /* the final one */
    /* Port numbers, or SF_SAMPLE_NO_PORT: the router's own packets have no ingress port, and a
     * packet has no egress port unless its route led to one that is up. */
    uint16_t ingress, egress;
    uint8_t rx_slot, tx_slot;      /* of the devices, or SF_SAMPLE_NO_SLOT */
    uint8_t next_mac[SF_MAC_SIZE]; /* its destination as rewritten, if `is_rewritten` */
    bool is_rewritten;
    uint8_t direction;       /* 0 for a copy of what could not be sent after all */
    uint8_t burst, position; /* in the worker's batch */
    alignas(8) uint8_t frame[];
};

/* Fills in all that the pipeline has decided for a packet of a burst that is not yet transmitted.
 * Threads: the burst's. Cost: constant. */
void sf_sample_describe(struct sf_sample *sample, const struct sf_burst *burst, unsigned position);

/* Places count bytes, and never wrap. A sample that starts near the end runs on into spare bytes,
 * so each is in one piece. */
/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): each thread has lines of its own. */
struct sf_sample_ring {
    size_t size; /* a power of two */

    alignas(64)
        uint64_t added; /* the end of the samples, of which those from `head` on are not finished */
    _Atomic uint64_t head;

    /* The writer's own state; see sampler.h. */
    int64_t credit_ns;
    uint64_t skip, random;
    sf_counter pool, lost;

    alignas(64) _Atomic uint64_t tail;
    uint64_t head_seen; /* each look at `head` costs the writer a cache miss */

    alignas(64) uint8_t bytes[];
};

/* `size` is a power of two, and over SF_SAMPLE_MOST_BYTES. NULL without memory; release with
 * free(). Threads: the control thread. Cost: it touches every page. */
struct sf_sample_ring *sf_sample_ring_create(size_t size, uint64_t seed);

static inline size_t sf_sample_size(unsigned captured)
{
    return RTE_ALIGN_CEIL(sizeof(struct sf_sample) + captured, alignof(struct sf_sample));
}

static inline struct sf_sample *sf_sample_at(struct sf_sample_ring *ring, uint64_t place)
{
    return (struct sf_sample *)(ring->bytes + (place & (ring->size - 1)));
}

/* Threads, for the next two: the ring's writer. Cost: constant. */

/* Room for a sample of that many bytes, or NULL. */
static inline struct sf_sample *sf_sample_ring_add(struct sf_sample_ring *ring, unsigned captured)
{
    uint64_t place = ring->added, end = place + sf_sample_size(captured);
    /* Acquire, pairing with sf_sample_ring_pop: the reader has finished with those bytes. */
    if (end - atomic_load_explicit(&ring->tail, memory_order_acquire) > ring->size)
        return NULL;
    ring->added = end;
    return sf_sample_at(ring, place);
}

static inline void sf_sample_ring_commit(struct sf_sample_ring *ring)
{
    /* Release, pairing with sf_sample_ring_peek. */
    atomic_store_explicit(&ring->head, ring->added, memory_order_release);
}

/* Threads, for the next two: the control thread. Cost: constant. */

/* The oldest sample, or NULL. */
struct sf_sample *sf_sample_ring_peek(struct sf_sample_ring *ring);
void sf_sample_ring_pop(struct sf_sample_ring *ring);

#endif
