/* Where the reader of each format sends its routes. It settles what one line alone cannot: the
 * port of a route that names none, the family of a bare `default`, and which tables are taken. */
#ifndef SF_CONTROL_ROUTE_FILES_SINK_H
#define SF_CONTROL_ROUTE_FILES_SINK_H

#include "control/route_files/caveats.h"
#include "control/route_files/route_file.h"

enum sf_change {
    SF_SET,
    SF_WITHDRAW
};

struct sf_held_default;

struct sf_sink {
    const char *name;
    bool binary; /* places are byte offsets, not line numbers */
    struct sf_route_reading reading;

    uint64_t count;
    bool has_ipv4, has_ipv6;
    uint64_t assumed_at; /* the place of a `default` taken as IPv4, or 0 */
    struct sf_held_default *held;
    unsigned held_count;

    bool failed;        /* the error has its place */
    uint64_t unused;    /* prefixes that the router in the file did not forward by */
    char left_out[256]; /* the names of tables, each quoted */
    struct sf_caveats caveats;
};

/* Whether the routes of that table or VRF are wanted. If not, the user will be told so. */
bool sf_sink_takes(struct sf_sink *sink, const char *table);

/* Passes the route on, perhaps changed. An error has its place in front. */
bool sf_sink_put(struct sf_sink *sink, enum sf_change change, struct sf_route *route,
                 uint64_t place, struct sf_error *error);

/* Passes on what was held back, if the file was `whole`, and frees the sink's memory. */
bool sf_sink_finish(struct sf_sink *sink, bool whole, struct sf_error *error);

/* Puts the file and place in front of the error, unless one is there, and returns false. */
bool sf_sink_fail_at(struct sf_sink *sink, uint64_t place, struct sf_error *error);

#endif
