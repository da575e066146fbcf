/* TAP twins: the interfaces through which Linux talks on the router's ports.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_HOST_TWINS_H
#define SF_CONTROL_HOST_TWINS_H

#include <event2/event.h>

#include "control/router/router.h"

struct sf_twins;

/* From now on, a port that names a TAP gets its twin. NULL without memory. */
struct sf_twins *sf_twins_create(struct event_base *loop, struct sf_router *router);

/* After the router, whose ports close their twins. */
void sf_twins_destroy(struct sf_twins *twins);

/* The port whose twin has this interface index, or NULL. Cost: logarithmic. */
struct sf_interface *sf_twins_port(const struct sf_twins *twins, unsigned index);

#endif
