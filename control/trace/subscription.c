#include "control/trace/subscription.h"

#include <stdlib.h>

#include "control/base/wall_clock.h"
#include "control/publish/publish.h"
#include "dataplane/clock.h"
#include "tables/random.h"

#define RING_BYTES (2U << 20) /* of all the workers together */
#define LEAST_RING_BYTES (64U << 10)
#define OWN_RING_BYTES (256U << 10)

struct sf_subscription {
    struct sf_sampler sampler;
    struct sf_engine *engine;
    unsigned slot, ring_count;
    bool is_stopped;
    void *filter_memory;
    struct sf_sample_ring *rings[SF_MAX_WORKERS + 1];
    struct sf_sample_ring *being_read; /* its oldest sample is the subscriber's */
    uint64_t cycles, unix_ns;          /* of one moment, not long ago */
    uint64_t last_ns;                  /* of the last sample */
    struct sf_retired retired;
};

static void release(struct sf_retired *retired)
{
    struct sf_subscription *subscription = container_of(retired, struct sf_subscription, retired);
    for (unsigned i = 0; i < subscription->ring_count; i++)
        free(subscription->rings[i]);
    free(subscription->filter_memory);
    free(subscription);
}

static struct sf_sample_ring *add_ring(struct sf_subscription *subscription, size_t size)
{
    struct sf_sample_ring *ring = sf_sample_ring_create(size, sf_mix(rte_rdtsc()));
    if (!ring)
        return NULL;
    ring->skip = sf_random_below(&ring->random, subscription->sampler.rate);
    return subscription->rings[subscription->ring_count++] = ring;
}

static bool add_rings(struct sf_subscription *subscription)
{
    struct sf_sampler *sampler = &subscription->sampler;
    const unsigned workers = subscription->engine->worker_count;
    for (unsigned i = 0; i < workers; i++) {
        size_t size = RTE_MAX(rte_align32prevpow2(RING_BYTES / workers), LEAST_RING_BYTES);
        if (!(sampler->rings[i] = add_ring(subscription, size)))
            return false;
    }
    return !(sampler->directions & SF_SENT) ||
           (sampler->own = add_ring(subscription, OWN_RING_BYTES));
}

static struct sf_sampler sampler_for(const struct sf_sample_choice *choice)
{
    const struct sf_interface *port = choice->port;
    return (struct sf_sampler){
        .link = port ? (port->parent ? port->parent : port)->number : SF_SAMPLE_NO_PORT,
        .vlan = port ? port->shared->vlan : 0,
        .directions = choice->directions,
        .most_bytes = RTE_MIN(choice->most_bytes, (unsigned)SF_SAMPLE_MOST_BYTES),
        .rate = choice->rate,
        .filter = choice->filter,
    };
}

struct sf_subscription *sf_subscribe(struct sf_engine *engine,
                                     const struct sf_sample_choice *choice, struct sf_error *error)
{
    struct sf_subscription *subscription = calloc(1, sizeof(*subscription));
    if (!subscription) {
        free(choice->filter_memory);
        (void)sf_fail_memory(error);
        return NULL;
    }
    subscription->sampler = sampler_for(choice);
    subscription->engine = engine;
    subscription->filter_memory = choice->filter_memory;
    subscription->slot = __builtin_ctz(~sf_sampler_bits(engine->forwarding));
    if (subscription->slot >= SF_MAX_SAMPLERS) {
        sf_error_set_as(error, SF_OVER_LIMIT, "packets are already sampled in %d ways",
                        SF_MAX_SAMPLERS);
    } else if (!add_rings(subscription)) {
        (void)sf_fail_memory(error);
    } else {
        sf_publish_sampler(engine, subscription->slot, &subscription->sampler);
        return subscription;
    }
    release(&subscription->retired);
    return NULL;
}

/* The cycle counter's rate is known only roughly, so the clocks are compared again and again. */
static uint64_t unix_ns_at(struct sf_subscription *subscription, uint64_t cycles)
{
    const double ns_per_cycle = sf_ns_per_cycle();
    if (cycles > subscription->cycles) {
        subscription->unix_ns = sf_unix_ns();
        subscription->cycles = rte_rdtsc();
    }
    uint64_t ns =
        subscription->unix_ns - sf_cycles_to_ns(subscription->cycles - cycles, ns_per_cycle);
    /* That must not put two samples out of order, though setting the clock back may. */
    if (ns > subscription->last_ns || ns + SF_NS_PER_SECOND / 10 < subscription->last_ns)
        subscription->last_ns = ns;
    return subscription->last_ns;
}

const struct sf_sample *sf_subscription_read(struct sf_subscription *subscription)
{
    if (subscription->being_read)
        sf_sample_ring_pop(subscription->being_read);
    subscription->being_read = NULL;
    struct sf_sample *oldest = NULL;
    for (unsigned i = 0; i < subscription->ring_count; i++) {
        struct sf_sample *sample = sf_sample_ring_peek(subscription->rings[i]);
        if (sample && (!oldest || sample->time < oldest->time)) {
            oldest = sample;
            subscription->being_read = subscription->rings[i];
        }
    }
    if (oldest)
        oldest->time = unix_ns_at(subscription, oldest->time);
    return oldest;
}

struct sf_sample_counts sf_subscription_counts(const struct sf_subscription *subscription)
{
    struct sf_sample_counts counts = {};
    for (unsigned i = 0; i < subscription->ring_count; i++) {
        const struct sf_sample_ring *ring = subscription->rings[i];
        counts.pool += sf_counter_read(&ring->pool);
        counts.lost += sf_counter_read(&ring->lost);
    }
    return counts;
}

void sf_subscription_stop(struct sf_subscription *subscription)
{
    if (!subscription->is_stopped)
        sf_publish_sampler(subscription->engine, subscription->slot, NULL);
    subscription->is_stopped = true;
}

void sf_unsubscribe(struct sf_subscription *subscription)
{
    if (!subscription)
        return;
    sf_subscription_stop(subscription);
    sf_reclaimer_retire(subscription->engine->reclaimer, &subscription->retired, RING_BYTES,
                        release);
}
