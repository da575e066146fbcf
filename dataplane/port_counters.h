/* Counting a burst's packets and bytes, by port and reason. */
#ifndef SF_DATAPLANE_PORT_COUNTERS_H
#define SF_DATAPLANE_PORT_COUNTERS_H

#include "dataplane/burst.h"
#include "dataplane/counter.h"

/* The reasons that tell of a full transmit queue, from SF_REASON_TX_FULL on. */
#define SF_TX_REASONS (SF_REASON_TX_FULL_CS7 - SF_REASON_TX_FULL + 1)

struct sf_port_counters {
    /* What a forwarded packet adds to comes first, and so shares a cache line. */
    alignas(64) sf_counter tx_packets; /* that the worker sent out of the port */
    sf_counter tx_bytes;
    sf_counter rx_bytes;
    sf_counter reasons[SF_REASON_COUNT]; /* of the packets that came in by the port */
    sf_counter hairpinned; /* forwarded packets that came in by the port, and left by it */
    sf_counter fragmented; /* forwarded out of the port, but sent by the control thread */
    sf_counter tx_dropped[SF_TX_REASONS]; /* of the packets that were to leave by the port */
};

/* One worker's counts. It keeps their sum too, so that a reader need not visit every port. */
struct sf_packet_counters {
    struct sf_port_counters total;
    struct sf_port_counters ports[SF_MAX_PORTS];
};

/* Reads no mbuf. Threads: the worker that owns `counters`, once the burst is transmitted. */
void sf_count_burst(struct sf_packet_counters *counters, const struct sf_burst *burst);

/* Likewise for multicast copies, which are sent but were never received. */
void sf_count_copies(struct sf_packet_counters *counters, const struct sf_burst *copies);

#endif
