/* Finding the port of a gateway as the router that the file came from does: by its other routes.
 *
 * Threads: one at a time for each collection. Cost: for each path without a port, a hash lookup
 * for each length of prefix. */
#ifndef SF_CONTROL_ROUTE_FILES_RESOLVE_H
#define SF_CONTROL_ROUTE_FILES_RESOLVE_H

#include "control/route_files/collection.h"
#include "control/route_files/sink.h"

/* Passes the collection's routes to the sink. A gateway that only a default route leads to keeps
 * no port, since its network may just be missing from the file. An error has its place in front. */
bool sf_resolve_collection(struct sf_collection *collection, struct sf_sink *sink,
                           struct sf_error *error);

#endif
