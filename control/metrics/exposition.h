/* The router's figures in Prometheus's text format. */
#ifndef SF_EXPOSITION_H
#define SF_EXPOSITION_H

#include <event2/buffer.h>

#include "control/router/router.h"

void sf_exposition_write(const struct sf_router *router, struct evbuffer *out);

#endif
