/* What a worker can know of the time that packets spend in rings, where no clock sees them.
 *
 * A packet was not in its ring when a poll last emptied that ring, so it arrived after that poll
 * began. The time from then to its transmit call is its **bound**. The gap since the last poll is
 * no bound, since a full burst leaves packets behind for the next.
 *
 * A packet for a device on which the worker has no queue then waits in a relay ring. That wait is
 * bounded in the same way, by the worker that empties the ring.
 *
 * It all comes from readings of the clock that the worker makes anyway.
 *
 * Threads: the worker writes, and any may read. The control thread may take the maxima. */
#ifndef SF_DATAPLANE_WAITS_H
#define SF_DATAPLANE_WAITS_H

#include "dataplane/forwarding.h"
#include "dataplane/histogram.h"

/* In cycles. Each was read from the clock before that poll. */
struct sf_poll_times {
    sf_counter last;
    sf_counter last_emptying;
};

struct sf_waits {
    sf_counter busy_cycles;          /* from receiving packets to sending them, and relaying */
    sf_counter full_bursts;          /* polls that may have left packets behind */
    sf_counter longest_gap_cycles;   /* between any two polls of a queue, empty ones too */
    sf_counter longest_relay_cycles; /* that a packet can have spent in a relay ring */
    /* By the device's slot: the worker's own queue, and then the steered ones. */
    struct sf_poll_times queues[SF_MAX_DEVICES][1 + SF_MAX_STEERED_QUEUES];

    /* These count packets and not polls, of which an idle worker makes millions a second. */
    struct sf_histogram poll_gaps; /* before the poll that found each packet */
    struct sf_histogram bounds;
};

#endif
