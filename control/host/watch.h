/* Linux's interfaces and their addresses, as they change.
 *
 * Threads: the control thread. Cost: a few dozen messages at a turn of the loop. */
#ifndef SF_CONTROL_HOST_WATCH_H
#define SF_CONTROL_HOST_WATCH_H

#include <event2/event.h>

#include "control/host/message.h"
#include "control/jobs/work.h"

/* When notices have been lost, every link and then every address is told of again, between the two
 * calls of `retelling`. What was not told of by the second has gone. */
struct sf_watcher {
    void (*link)(void *context, const struct sf_kernel_link *link, bool exists);
    void (*address)(void *context, const struct sf_kernel_address *address, bool exists);
    void (*retelling)(void *context, bool is_over);
    void *context;
};

struct sf_watch;

/* Dumps are read on `queue`, since they take the RTNL lock. */
struct sf_watch *sf_watch_create(struct event_base *loop, struct sf_work_queue *queue,
                                 struct sf_watcher watcher, struct sf_error *error);

/* Once the queue's work has completed. `watch` may be NULL. */
void sf_watch_destroy(struct sf_watch *watch);

#endif
