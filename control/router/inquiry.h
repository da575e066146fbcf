/* Asking the pipeline what it would do with some packets. They go through as replayed ones do, so
 * nothing is sent, counted or learnt, and neither DPDK nor a worker need be running.
 *
 * Threads: the router's. Cost: that of forwarding the packets. */
#ifndef SF_CONTROL_ROUTER_INQUIRY_H
#define SF_CONTROL_ROUTER_INQUIRY_H

#include "control/router/router.h"
#include "dataplane/replay_queue.h"

/* 30 KiB, of which only what is used is written. */
struct sf_inquiry {
    struct sf_burst burst; /* has the answers, and the frames as they would leave */
    struct sf_replay_buffer buffers[SF_BURST_SIZE];
};

/* Empties it. */
void sf_inquiry_begin(struct sf_inquiry *inquiry, bool repair_checksums);

/* At most SF_BURST_SIZE times. `captured` bytes are at `frame`, of `length` on the wire. Only the
 * frame's head is copied. */
void sf_inquiry_add(struct sf_inquiry *inquiry, unsigned ingress, const uint8_t *frame,
                    uint32_t captured, uint32_t length);

/* It must have a packet. */
void sf_inquiry_run(struct sf_inquiry *inquiry, const struct sf_router *router);

struct sf_flow {
    struct sf_address source, destination; /* of one family */
    uint8_t protocol;
    uint16_t source_port, destination_port;
};

#define SF_MADE_UP_FRAME_SIZE 62

/* An untagged frame of the flow, with a TTL of 64. Its body is 8 bytes, and starts with the ports.
 * Returns its size. */
unsigned sf_make_up_frame(const struct sf_flow *flow, uint8_t frame[SF_MADE_UP_FRAME_SIZE]);

#endif
