/* A work queue for one device, which makes every call to its driver: some block for seconds, and
 * the control thread may not. It starts the device, watches it, and after a reset, a removal or a
 * failure starts it again when it can.
 *
 * Threads: the control thread. Cost: no call waits, unless it says so. */
#ifndef SF_CONTROL_DEVICES_DEVICE_THREAD_H
#define SF_CONTROL_DEVICES_DEVICE_THREAD_H

#include "control/devices/counters.h"
#include "control/devices/farewell.h"
#include "control/devices/filters.h"
#include "control/devices/link_facts.h"
#include "control/devices/link_speed.h"
#include "control/devices/steering.h"

enum sf_device_state {
    SF_DEVICE_OPENING, /* its first start has not ended */
    SF_DEVICE_RUNNING,
    SF_DEVICE_CHANGING, /* it is being restarted with another request */
    SF_DEVICE_SHUT,     /* it is there, and stopped as asked */
    SF_DEVICE_ABSENT,   /* for now */
    SF_DEVICE_REFUSED,  /* its first start showed a mistake in the request; there is no other */
};

struct sf_device_status {
    unsigned serial; /* rises whenever any of the rest changes */
    enum sf_device_state state;
    struct sf_error reason; /* if it is absent or refused */
    bool is_mistaken;       /* its request is that reason */

    /* If it is running. One that is shut has only `mac`. */
    uint16_t ethdev;
    unsigned queue_count;
    bool has_fast_queues, copies_frames;
    struct sf_steering steering;
    struct rte_mempool *pool;
    uint8_t mac[SF_MAC_SIZE];
    uint8_t own_mac[SF_MAC_SIZE]; /* before it was given another */
    bool link_interrupts;
    bool link_up;               /* without them */
    struct sf_link_speed speed; /* likewise */
};

struct sf_device_thread;

/* NULL without memory or a thread. */
struct sf_device_thread *sf_device_thread_start(const struct sf_device_request *request);

/* Brings `report`, which starts zeroed, up to date. True if that changed it. Call it every
 * millisecond, since it also gives the queue its next step when that is due. */
bool sf_device_thread_read(struct sf_device_thread *thread, struct sf_device_status *report);

/* A device that was read as running and is then reported absent is left started, and reported no
 * further, until this says that no worker can reach it. */
void sf_device_thread_release(struct sf_device_thread *thread);

/* The device is reported as changing at once, and is restarted when it has been released. */
void sf_device_thread_change(struct sf_device_thread *thread,
                             const struct sf_device_request *request);

void sf_device_thread_set_filters(struct sf_device_thread *thread,
                                  const struct sf_filters *filters);

/* The frame to send whenever the device stops, unless it has failed. */
void sf_device_thread_set_farewell(struct sf_device_thread *thread,
                                   const struct sf_slow_frame *frame);

struct sf_device_stats sf_device_thread_stats(struct sf_device_thread *thread);

/* As of its last step. They mean nothing unless it is running or shut. */
const struct sf_link_facts *sf_device_thread_facts(const struct sf_device_thread *thread);

/* Has the link lowered and the device closed. Only when no worker can reach it. */
void sf_device_thread_dismiss(struct sf_device_thread *thread);

/* Frees a dismissed device thread and returns true, if it has finished or `wait` is set. */
bool sf_device_thread_reap(struct sf_device_thread *thread, bool wait);

/* For a restart: from now on, a device that closes neither lowers its link nor says farewell. */
void sf_device_threads_keep_links(void);

#endif
