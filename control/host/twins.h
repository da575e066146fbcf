/* TAP twins: the interfaces through which Linux talks on the router's ports.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_HOST_TWINS_H
#define SF_CONTROL_HOST_TWINS_H

#include <event2/event.h>

#include "control/host/model.h"
#include "control/router/router.h"

struct sf_twins;

/* From now on, a port that names a TAP gets its twin, though it is not set up until the twins are
 * settled. NULL without memory. */
struct sf_twins *sf_twins_create(struct event_base *loop, struct sf_router *router);

/* Before any port: takes over a descriptor from an earlier router, and closes it unless it is a
 * TAP's. The port that names that TAP gets it, with all that Linux has on it. */
bool sf_twins_inherit(struct sf_twins *twins, int fd, struct sf_error *error);

/* Once the whole configuration is in force, so that Linux sees none of the steps on the way: makes
 * each twin like its port, and deletes those that have none. Returns how many inherited ones are
 * kept. Cost: linear in the twins. */
size_t sf_twins_settle(struct sf_twins *twins);

/* For the next router. Returns how many it wrote to `fds`. */
size_t sf_twins_descriptors(const struct sf_twins *twins, int *fds, size_t room);

/* For a stop, before the router goes: much faster than one by one. `twins` may be NULL. */
void sf_twins_delete_all(struct sf_twins *twins);

/* After the router, whose ports close their twins. */
void sf_twins_destroy(struct sf_twins *twins);

/* The port whose twin has this interface index, or NULL. Cost: logarithmic. */
struct sf_interface *sf_twins_port(const struct sf_twins *twins, unsigned index);

/* The interface index of the port's twin, which it must have. */
unsigned sf_twins_index(const struct sf_interface *port);

/* If the fact shows that a twin's addresses may differ from its port's, has them put right. */
void sf_twins_review(struct sf_twins *twins, const struct sf_fact *fact);

#endif
