/* The lines of an interface, in a configuration in Cisco's, Arista's or FRR's syntax. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_CISCO_INTERFACE_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_CISCO_INTERFACE_H

#include "control/route_files/reader.h"

/* Reads `reader->line`. A `nested` line belongs to a block within the interface, such as HSRP's. */
bool sf_read_cisco_interface(struct sf_reader *reader, const char *name, bool nested);

#endif
