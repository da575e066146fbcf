/* Where the reader of each format sends its routes. It settles what one line alone cannot: the
 * port of a route that names none, and the family of a bare `default`. */
#ifndef SF_SINK_H
#define SF_SINK_H

#include "control/routes/route_file.h"

enum sf_change {
    SF_SET,
    SF_WITHDRAW
};

struct sf_held_default;

struct sf_sink {
    const char *name;
    bool binary; /* places are byte offsets, not line numbers */
    unsigned spread;
    sf_route_visitor *set;
    sf_route_visitor *withdraw; /* NULL unless this is a file of changes */
    void *context;

    uint64_t count;
    bool has_ipv4, has_ipv6;
    uint64_t assumed_at; /* the place of a `default` taken as IPv4, or 0 */
    struct sf_held_default *held;
    unsigned held_count;
};

/* Passes the route on, perhaps changed. An error has its place in front. */
bool sf_sink_put(struct sf_sink *sink, enum sf_change change, struct sf_route *route,
                 uint64_t place, struct sf_error *error);

/* Passes on what was held back, if the file was `whole`, and frees the sink's memory. */
bool sf_sink_finish(struct sf_sink *sink, bool whole, struct sf_error *error);

/* Puts the file and place in front of the error, and returns false. */
bool sf_sink_fail_at(const struct sf_sink *sink, uint64_t place, struct sf_error *error);

/* Logs a line that may quote any input. */
void sf_warn(const char *format, ...) SF_PRINTF(1);

#endif
