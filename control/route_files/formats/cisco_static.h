/* A static route, in Cisco's and FRR's configuration syntax. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_CISCO_STATIC_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_CISCO_STATIC_H

#include "control/route_files/reader.h"

/* Whether the line is `[no] ip route` or `[no] ipv6 route` with a destination. */
bool sf_is_cisco_static(struct sf_line line);

/* Reads such a line into the collection. It is of the present table unless it names another. */
bool sf_read_cisco_static(struct sf_reader *reader, bool of_nxos);

#endif
