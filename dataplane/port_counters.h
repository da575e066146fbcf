/* Counting a burst's packets by port and verdict. */
#ifndef SF_DATAPLANE_PORT_COUNTERS_H
#define SF_DATAPLANE_PORT_COUNTERS_H

#include "dataplane/burst.h"
#include "dataplane/counter.h"

struct sf_port_counters {
    /* What a forwarded packet adds to comes first, and so shares a cache line. */
    sf_counter sent;                       /* forwarded out of the port */
    sf_counter hairpinned;                 /* of those, the ones that came in by it */
    sf_counter verdicts[SF_VERDICT_COUNT]; /* of the packets that came in by the port */
    sf_counter rpf_dropped; /* of the martians, those that the source check dropped */
};

/* One worker's counts. It keeps their sum too, so that a reader need not visit every port. */
struct sf_packet_counters {
    struct sf_port_counters total;
    struct sf_port_counters ports[SF_MAX_PORTS];
};

/* Threads: the worker that owns `counters`, once the burst is transmitted. */
void sf_count_burst(struct sf_packet_counters *counters, const struct sf_burst *burst);

#endif
