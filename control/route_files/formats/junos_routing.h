/* What a whole Junos configuration means for forwarding. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_JUNOS_ROUTING_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_JUNOS_ROUTING_H

#include "control/route_files/formats/junos_tree.h"
#include "control/route_files/reader.h"

/* Collects its interfaces and static routes, once its groups are applied. */
bool sf_read_junos_routing(struct sf_reader *reader, const struct sf_junos_tree *tree);

#endif
