/* A thread for one device, which makes every call to its driver: some block for seconds, and the
 * control thread may not. It starts the device, watches it, and after a reset, a removal or a
 * failure starts it again when it can.
 *
 * Threads: the control thread. Cost: a lock that the steward never holds across a driver's call. */
#ifndef SF_STEWARD_H
#define SF_STEWARD_H

#include "control/ports/counters.h"
#include "control/ports/filters.h"

enum sf_device_state {
    SF_DEVICE_OPENING, /* its first start has not ended */
    SF_DEVICE_RUNNING,
    SF_DEVICE_ABSENT,  /* for now */
    SF_DEVICE_REFUSED, /* its first start showed a mistake in the request; there is no other */
};

struct sf_steward_report {
    unsigned serial; /* rises whenever any of the rest changes */
    enum sf_device_state state;
    struct sf_error reason; /* if it is absent or refused */

    /* If it is running. */
    uint16_t ethdev;
    unsigned queue_count;
    struct rte_mempool *pool;
    uint8_t mac[SF_MAC_SIZE];
    bool link_interrupts;
    bool link_up; /* without them */
};

struct sf_steward;

/* NULL without memory or a thread. */
struct sf_steward *sf_steward_start(const struct sf_device_request *request);

/* Brings `report`, which starts zeroed, up to date. True if that changed it. */
bool sf_steward_read(struct sf_steward *steward, struct sf_steward_report *report);

/* A device that was read as running and is then reported absent is left started, and reported no
 * further, until this says that no worker can reach it. */
void sf_steward_release(struct sf_steward *steward);

void sf_steward_set_filters(struct sf_steward *steward, const struct sf_filters *filters);

struct sf_device_stats sf_steward_stats(struct sf_steward *steward);

/* Has the device closed. Only when no worker can reach it. */
void sf_steward_dismiss(struct sf_steward *steward);

/* Frees a dismissed steward and returns true, if it has finished or `wait` is set. */
bool sf_steward_reap(struct sf_steward *steward, bool wait);

#endif
