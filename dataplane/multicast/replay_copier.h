/* Copying in a replay, where a worker has only the heads of frames, and no pool.
 *
 * A packet that waits gets a buffer as long as its frame was on the wire, with its head at the
 * start. The copier then moves as many bytes as it would for a live packet, into as many different
 * buffers as a transmit ring has.
 *
 * Threads: the worker that owns it. It starts as zeros. */
#ifndef SF_DATAPLANE_MULTICAST_REPLAY_COPIER_H
#define SF_DATAPLANE_MULTICAST_REPLAY_COPIER_H

#include "dataplane/multicast/copier.h"

#define SF_REPLAY_ORIGINALS (SF_PAUSE_THRESHOLD + 2 * SF_BURST_SIZE)
#define SF_REPLAY_COPIES 1024
#define SF_REPLAY_LONGEST_COPY 10240 /* as no device takes a longer frame */

/* A jumbo frame runs on over the next few buffers. That harms nothing: the bytes after a head mean
 * nothing, an original is only read there, and nobody reads a copy. */
#define SF_REPLAY_BUFFERS(count) ((count) * RTE_MBUF_DEFAULT_BUF_SIZE + SF_REPLAY_LONGEST_COPY)

struct sf_replay_copier {
    struct sf_copier copier;
    unsigned next_original, next_copy;
    struct rte_mbuf originals[SF_REPLAY_ORIGINALS], copies[SF_BURST_SIZE];
    alignas(64) uint8_t original_bytes[SF_REPLAY_BUFFERS(SF_REPLAY_ORIGINALS)];
    alignas(64) uint8_t copy_bytes[SF_REPLAY_BUFFERS(SF_REPLAY_COPIES)];
};

/* As sf_copier_take, but the burst's own buffer may then be reused. Cost: a copy of the head. */
struct sf_waiting_packet *sf_replay_copier_take(struct sf_replay_copier *replay,
                                                struct sf_burst *burst, size_t i);

/* As sf_copier_fill. */
void sf_replay_copier_fill(struct sf_replay_copier *replay, const struct sf_forwarding *forwarding,
                           struct sf_burst *copies);

#endif
