/* Prometheus metrics over HTTP, at /metrics. Threads: the control thread. */
#ifndef SF_CONTROL_METRICS_PROMETHEUS_H
#define SF_CONTROL_METRICS_PROMETHEUS_H

#include <event2/event.h>

#include "control/router/router.h"

/* `where` is PORT, which means loopback, or ADDRESS:PORT. */
struct sf_prometheus *sf_prometheus_serve(struct event_base *loop, struct sf_router *router,
                                          const char *where, struct sf_error *error);

/* `server` may be NULL. */
void sf_prometheus_close(struct sf_prometheus *server);

#endif
