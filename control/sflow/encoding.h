/* sFlow version 5 on the wire: https://sflow.org/sflow_version_5.txt.
 *
 * Threads: the control thread for samples; any for the header. Cost: a packet's sample makes two
 * route lookups, and either kind adds up the port's counters. */
#ifndef SF_CONTROL_SFLOW_ENCODING_H
#define SF_CONTROL_SFLOW_ENCODING_H

#include "control/trace/story.h"

#define SF_SFLOW_HEADER_BYTES 128 /* of a sampled frame */

/* A sample, or a datagram's header. */
struct sf_sflow_record {
    size_t size;
    uint8_t bytes[SF_SFLOW_HEADER_BYTES + 160];
};

/* Each port numbers its own samples. It starts as zeros. */
struct sf_sflow_source {
    uint32_t packet_sequence, counter_sequence;
    uint32_t drops; /* samples that were lost */
    uint32_t pool;  /* the port's received packets, as of `pool_us` */
    unsigned long pool_us;
};

/* For a story that has an ingress port, whose source this is. */
struct sf_sflow_record sf_sflow_packet_sample(const struct sf_router *router,
                                              const struct sf_story *story,
                                              struct sf_sflow_source *source, uint32_t rate);

struct sf_sflow_record sf_sflow_counter_sample(const struct sf_interface *port,
                                               struct sf_sflow_source *source);

struct sf_sflow_record sf_sflow_header(const struct sf_address *agent, uint32_t sequence,
                                       uint32_t uptime_ms, unsigned sample_count);

#endif
