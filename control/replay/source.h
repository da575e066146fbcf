/* The packets of a replay: its traces one after another, each packet with its port and its time. */
#ifndef SF_CONTROL_REPLAY_SOURCE_H
#define SF_CONTROL_REPLAY_SOURCE_H

#include "control/input/capture.h"
#include "control/router/router.h"

#define SF_ANY_PORT (-1)
#define SF_RATE_OF_TRACE UINT64_MAX

struct sf_trace {
    struct sf_capture *capture;
    int port; /* or SF_ANY_PORT: where it was captured, a stream's iif, or else by its flow */
};

struct sf_arrival {
    struct sf_frame frame;
    uint64_t number; /* as in Wireshark, and on from one trace to the next */
    enum sf_encapsulation removed;
    struct sf_address source;      /* only of a multicast packet */
    struct sf_address destination; /* SF_NO_FAMILY if it has none */
    uint32_t flow;
    uint16_t port;
    uint64_t due_ns; /* from the start of the pass */
};

struct sf_source {
    const struct sf_trace *traces;
    unsigned trace_count;
    uint64_t rate;                  /* packets a second, SF_RATE_OF_TRACE, or 0 for no pacing */
    const struct sf_engine *engine; /* NULL unless it has multicast routes */
    uint16_t vrf;
    unsigned port_count;
    uint16_t ports[SF_MAX_PORTS];
    /* For the packets of a router's own capture, which says where each came in. */
    unsigned name_count;
    bool names_are_sorted;
    struct sf_source_name {
        char name[SF_PORT_NAME_SIZE]; /* first, so that a name compares as one of these */
        uint16_t port;
    } names[SF_MAX_PORTS];

    struct sf_source_position {
        unsigned trace;
        uint64_t packets;
        uint64_t numbered, outbound; /* in the traces that have ended */
        uint64_t due_ns;
        bool has_time; /* false before a trace's first packet */
        uint64_t previous_time_ns;
        uint64_t latest_time_ns;
    } at;
};

/* Its ports are those of the VRF with that number or, if that has none, all. */
void sf_source_init(struct sf_source *source, const struct sf_router *router, unsigned vrf,
                    const struct sf_trace *traces, unsigned trace_count, uint64_t rate);

/* The hash by which a NIC would spread the frame's flow; 0 if it is not IP. */
uint32_t sf_flow_of(const struct sf_frame *frame);

/* Returns 1 with an arrival, whose frame lasts until the next call; 0 at the end; -1 on error. */
int sf_source_next(struct sf_source *source, struct sf_arrival *arrival, struct sf_error *error);

bool sf_source_rewind(struct sf_source *source, struct sf_error *error);

/* From 0 to 1. */
double sf_source_progress(const struct sf_source *source);

#endif
