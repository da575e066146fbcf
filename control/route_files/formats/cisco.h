/* What Cisco's formats share. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_CISCO_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_CISCO_H

#include "control/route_files/reader.h"

/* Adds a path to the route that waits. The port Null0 makes it a blackhole instead. */
static inline bool sf_cisco_add_path(struct sf_reader *reader, const char *gateway,
                                     const char *port)
{
    if (port && sf_word_is(port, "null0"))
        return sf_route_set_kind(&reader->route, SF_ROUTE_BLACKHOLE, reader->error);
    return sf_route_add_named_path(&reader->route, gateway, port, NULL, reader->error);
}

static inline bool sf_cisco_enter_vrf(struct sf_reader *reader, const char *name)
{
    return sf_reader_enter(reader, sf_word_is(name, "default") ? "" : name);
}

static inline bool sf_cisco_refuse_leak(struct sf_reader *reader)
{
    return sf_fail(reader->error, "the gateway is in another VRF, and no port is named");
}

#endif
