/* Samplers choose packets and copy them, for trace, capture and sFlow. Each has a ring for each
 * worker, so one that is not read costs the others nothing.
 *
 * Traffic comes first. A worker that has emptied its receive rings gives the samplers
 * SF_SAMPLING_NS of its next turn, in equal shares. With a backlog it gives each only half a
 * nanosecond for each packet that it forwards, until it has caught up. Every filter run and copy is
 * charged to that credit at a fixed price, so no clock is read, and a stall loses no samples. What
 * the credit does not cover is counted as lost, like what the ring has no room for. */
#ifndef SF_DATAPLANE_SAMPLER_H
#define SF_DATAPLANE_SAMPLER_H

#include "dataplane/sample.h"
#include "dataplane/transmit.h"

#define SF_SAMPLING_NS 4000

struct bpf_insn;

struct sf_sample_filter {
    /* libpcap's bpf_filter, or NULL for no filter. */
    unsigned (*run)(const struct bpf_insn *program, const uint8_t *frame, unsigned length,
                    unsigned captured);
    const struct bpf_insn *programs[2]; /* for frames without a VLAN tag, and with one */
    unsigned most_steps;                /* of a run of either */
};

/* It does not change while it is published. */
struct sf_sampler {
    uint16_t link;      /* the port of a device or bond, or SF_SAMPLE_NO_PORT for all */
    uint16_t vlan;      /* 0 for all the frames of the link, tagged or not */
    uint8_t directions; /* SF_RECEIVED, SF_SENT or both */
    uint16_t most_bytes;
    uint32_t rate; /* one packet in this many, at random, is given to the filter */
    struct sf_sample_filter filter;
    struct sf_sample_ring *own; /* for what the control thread sends */
    struct sf_sample_ring *rings[SF_MAX_WORKERS];
};

/* A worker's samplers, for one turn. */
struct sf_sampling {
    unsigned count;
    struct {
        const struct sf_sampler *sampler;
        struct sf_sample_ring *ring;
    } active[SF_MAX_SAMPLERS];
};

/* Acquire, pairing with sf_publish_sampler. */
static inline uint32_t sf_sampler_bits(const struct sf_forwarding *forwarding)
{
    return atomic_load_explicit(&forwarding->sampler_mask, memory_order_acquire);
}

/* Threads, for the next three: the worker. Cost: the credit, one packet more for each sampler, and
 * a test for each packet and sampler of one port. */

/* Before a turn, unless `count` is 0 and no sampler is published. `packets` are the last turn's. */
void sf_sampling_begin_turn(struct sf_sampling *sampling, const struct sf_sender *sender,
                            bool has_backlog, unsigned packets);

/* Just before the pipeline takes the batch's next burst, if `count` is not 0. */
void sf_sample_received(struct sf_sampling *sampling, const struct sf_batch *batch);

/* In place of sf_transmit, if `count` is not 0. It reads no mbuf once that has begun. */
void sf_sample_and_transmit(struct sf_sampling *sampling, struct sf_sender *sender,
                            struct sf_batch *batch);

/* For a whole frame that is about to be queued to a device that has room for it.
 * Threads: the control thread. Cost: a filter run and a copy for each sampler. */
void sf_sample_own(const struct sf_forwarding *forwarding, const struct sf_device *device,
                   unsigned port, const struct rte_mbuf *packet);

#endif
