/* Sends frames from one end, and sees which of them the pipeline at the other end punts. */
#ifndef SF_CONTROL_SELFTEST_EXCHANGE_H
#define SF_CONTROL_SELFTEST_EXCHANGE_H

#include "control/selftest/bench.h"

#define SF_MOST_EXCHANGED 2048
#define SF_NOT_HEARD UINT8_MAX

struct sf_exchange {
    /* Set by the caller. */
    const struct sf_interface *from, *to;
    struct sf_test_frame model; /* frame N is this, with that number and in flow N % flows */
    unsigned count, flows;

    /* Zeroed by the caller. */
    unsigned intact, damaged, repeated;
    uint8_t workers[SF_MOST_EXCHANGED]; /* that received each frame, or SF_NOT_HEARD */
};

/* True if each frame arrived once, unchanged, on the right port. It gives up at the first loss, and
 * then lowers `count` to what it had sent. */
bool sf_exchange_run(struct sf_bench *bench, struct sf_exchange *exchange);

/* Sends a broadcast and a unicast frame each way, ten times a second, until something has arrived
 * at both ends or the options' wait is over. A link may carry nothing for a while after it is up.
 * Returns a bit for each end whose frames arrive. */
unsigned sf_exchange_greetings(struct sf_bench *bench);

#endif
