/* Asking the workers for samples, and reading them.
 *
 * A subscriber reads when it likes, which should be every millisecond. Its rings hold 2 MiB in all,
 * and what does not fit is counted as lost.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_TRACE_SUBSCRIPTION_H
#define SF_CONTROL_TRACE_SUBSCRIPTION_H

#include "control/router/interface.h"
#include "dataplane/sampler.h"

#define SF_MOST_SAMPLING_RATE (1U << 30)

struct sf_sample_choice {
    const struct sf_interface *port; /* NULL for all. End the subscription when it closes. */
    unsigned directions;             /* SF_RECEIVED, SF_SENT or both */
    uint32_t rate;                   /* one packet in this many; at least 1 */
    unsigned most_bytes;             /* of each frame; up to SF_SAMPLE_MOST_BYTES */
    struct sf_sample_filter filter;  /* zeros for none */
    void *filter_memory;             /* freed with the subscription, even if that fails; or NULL */
};

struct sf_sample_counts {
    uint64_t pool; /* the packets on the port, in those directions */
    uint64_t lost; /* picked, but with no time to filter or copy them, or no room */
};

struct sf_subscription;

/* For an engine whose workers have started. A worker samples from its next turn on. Fails if
 * SF_MAX_SAMPLERS are in use. Cost: about a millisecond, to touch the rings. */
struct sf_subscription *sf_subscribe(struct sf_engine *engine,
                                     const struct sf_sample_choice *choice, struct sf_error *error);

/* The oldest sample, or NULL. It is good until the next call. Its ports may have been deleted
 * since. Cost: linear in the workers. */
const struct sf_sample *sf_subscription_read(struct sf_subscription *subscription);

/* Since it began. Cost: linear in the workers. */
struct sf_sample_counts sf_subscription_counts(const struct sf_subscription *subscription);

/* Has the workers take no more from their next turn on. What they took can still be read. */
void sf_subscription_stop(struct sf_subscription *subscription);

/* `subscription` may be NULL. Cost: constant; the memory goes after a grace period. */
void sf_unsubscribe(struct sf_subscription *subscription);

#endif
