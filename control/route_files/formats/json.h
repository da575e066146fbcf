/* The two kinds of JSON. Each reader takes one object from the scanner. The caller adds the
 * scanner's line to an error. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_JSON_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_JSON_H

#include "control/route_files/formats/json_scanner.h"
#include "control/route_files/formats/linux.h"

/* One route of `ip -j route`. */
bool sf_read_ip_json(struct sf_reader *reader, struct sf_scanner *scanner,
                     struct sf_linux_dump *dump);

/* A whole `show ip route json`. */
bool sf_read_frr_json(struct sf_reader *reader, struct sf_scanner *scanner);

#endif
