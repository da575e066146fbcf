/* Rate and time, with no traffic generator: a route sends what one port receives out of the other,
 * and the cable brings it back. Each round takes one off a frame's TTL, so frames end by themselves
 * whatever becomes of the control thread, which only replaces them. */
#ifndef SF_CONTROL_SELFTEST_LOOP_H
#define SF_CONTROL_SELFTEST_LOOP_H

#include "control/selftest/bench.h"

struct sf_loop_result {
    unsigned window;    /* frames in the loop at a time */
    uint64_t forwarded; /* in `ns` */
    uint64_t ns;
    uint64_t overflowed; /* dropped for a full ring, and counted as such */
    uint64_t lost;       /* with no such count */
};

/* Keeps the loop as full as rings allow, for the options' duration. */
bool sf_loop_rate(struct sf_bench *bench, unsigned from, struct sf_loop_result *result,
                  struct sf_error *error);

/* Keeps one frame in the loop, and adds to `times` the time from each of its receptions to the
 * next: one pass through the router and both NICs, and the cable. */
bool sf_loop_time(struct sf_bench *bench, unsigned from, struct sf_loop_result *result,
                  struct sf_histogram *times, struct sf_error *error);

#endif
