/* The one live figure: a time within which every packet of the last minute went from its arrival
 * in a receive ring to its transmit call. dataplane/waits.h says how workers come by it.
 *
 * Threads: the control thread. Cost: a pass over the seconds of a minute. */
#ifndef SF_CONTROL_ROUTER_BOUND_H
#define SF_CONTROL_ROUTER_BOUND_H

#include <stdint.h>

/* As long as the longest usual interval between scrapes, so that no spike falls between two. */
#define SF_BOUND_SECONDS 60

/* Why there is no bound, with the gravest cause first. */
enum sf_unbounded {
    SF_UNBOUNDED_STALLED,   /* a worker is not polling */
    SF_UNBOUNDED_MISSED,    /* a receive ring was full, or had no buffers */
    SF_UNBOUNDED_BEHIND,    /* a ring has not been emptied for longer than the budget */
    SF_UNBOUNDED_CONGESTED, /* a transmit queue was full */
    SF_UNBOUNDED_COUNT,
};

struct sf_bound {
    uint64_t worker_ns; /* from arrival to the receiving worker's transmit call */
    uint64_t relay_ns;  /* from there to the driver, for a packet that another worker sends */
    unsigned unbounded; /* a bit for each sf_unbounded */
};

/* Starts as zeros. */
struct sf_bound_window {
    struct sf_bound seconds[SF_BOUND_SECONDS + 1]; /* the present one is incomplete */
    unsigned present;
};

void sf_bound_window_add(struct sf_bound_window *window, struct sf_bound bound);

/* Begins the next second, and forgets the oldest. */
void sf_bound_window_advance(struct sf_bound_window *window);

struct sf_bound sf_bound_window_read(const struct sf_bound_window *window);

/* It holds only if `unbounded` is 0. */
static inline uint64_t sf_bound_ns(struct sf_bound bound)
{
    return bound.worker_ns + bound.relay_ns;
}

const char *sf_unbounded_name(enum sf_unbounded cause);

#endif
