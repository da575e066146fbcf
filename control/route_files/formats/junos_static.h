/* The static routes of one table of a Junos configuration. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_JUNOS_STATIC_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_JUNOS_STATIC_H

#include "control/route_files/formats/junos_tree.h"
#include "control/route_files/reader.h"

/* Collects those under a `static` node, which may be NULL, into the reader's present table. An
 * error has its place in front. */
bool sf_read_junos_statics(struct sf_reader *reader, const struct sf_junos_tree *tree,
                           const struct sf_junos_node *statics);

/* Sends the route to a table such as inet.0 or red.inet6.0, to be looked up again. */
bool sf_junos_set_next_table(struct sf_route *route, const char *table, struct sf_error *error);

#endif
