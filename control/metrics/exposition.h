/* The router's figures in Prometheus's text format. Threads: the control thread. */
#ifndef SF_CONTROL_METRICS_EXPOSITION_H
#define SF_CONTROL_METRICS_EXPOSITION_H

#include <event2/buffer.h>

#include "control/router/router.h"

/* A job that appends them to `out`, which must outlast it. */
struct sf_job *sf_exposition_start(const struct sf_router *router, struct evbuffer *out,
                                   struct sf_error *error);

#endif
