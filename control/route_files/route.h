/* A route as a user writes it, and the one parser of route lines.
 *
 * Threads: any. Cost: linear in the line; nothing is allocated. */
#ifndef SF_CONTROL_ROUTE_FILES_ROUTE_H
#define SF_CONTROL_ROUTE_FILES_ROUTE_H

#include <stddef.h>
#include <stdio.h>

#include "control/base/error.h"
#include "tables/prefix.h"

#define SF_PORT_NAME_SIZE 32 /* with the NUL */
#define SF_VRF_NAME_SIZE 32
#define SF_DEFAULT_VRF "default"
#define SF_TABLE_NAME_SIZE 64 /* other routers allow longer names than ours */
#define SF_MAX_PATHS 64
#define SF_MAX_WEIGHT 65535 /* as in Linux's next-hop groups */
#define SF_MAX_SPREAD 4096
#define SF_MAX_ROUTE_WORDS 1024 /* room for every path, with all that iproute2 says of it */

enum sf_route_kind {
    SF_ROUTE_UNICAST,
    SF_ROUTE_BLACKHOLE,
    SF_ROUTE_UNREACHABLE,
    SF_ROUTE_PROHIBIT,
    SF_ROUTE_LOCAL,     /* one of the router's own addresses */
    SF_ROUTE_BROADCAST, /* the broadcast address of an attached network */
    SF_ROUTE_LOOKUP,    /* the packet is looked up again, in another VRF's table */
};

struct sf_path {
    char port[SF_PORT_NAME_SIZE]; /* empty: whichever port the gateway is attached to */
    struct sf_address gateway;    /* SF_NO_FAMILY: the destination is on the link */
    bool only_attached;           /* see below */
    uint16_t weight;              /* from 1 */

    /* Only within a collection, for finding the port. With `only_attached`, the gateway must be in
     * an interface's own network. If this is not 0, the gateway is in another table. */
    uint16_t gateway_table;
};

/* How a line of the user's own named its table. What a router printed has SF_NO_TABLE_WORD. */
enum sf_table_word {
    SF_NO_TABLE_WORD,
    SF_TABLE_WORD,
    SF_VRF_WORD,
};

/* Where in its file a route was. */
struct sf_place {
    uint64_t number; /* of a line, or of a byte */
    bool is_offset;
};

struct sf_route {
    struct sf_prefix prefix;
    enum sf_route_kind kind;
    uint32_t metric;
    bool has_metric;                /* the line gave one */
    bool family_assumed;            /* a bare `default` with no sign of its family, taken as IPv4 */
    struct sf_place place;          /* set only by the reader of files */
    char table[SF_TABLE_NAME_SIZE]; /* the table or VRF that it is put in; empty for main */
    enum sf_table_word table_word;
    char next_vrf[SF_VRF_NAME_SIZE]; /* of SF_ROUTE_LOOKUP */
    unsigned path_count; /* 0 if the line named only a destination, or the kind needs none */
    struct sf_path paths[SF_MAX_PATHS];
};

/* Makes a unicast route with no destination, metric or path, without clearing `paths`. */
static inline void sf_route_start(struct sf_route *route)
{
    memset(route, 0, offsetof(struct sf_route, paths));
}

/* Splits `line` at blanks, in place, ending at a '#' comment; "double quotes" keep a word whole.
 * Returns the number of words, or -1. */
int sf_split_words(char *line, char **words, unsigned most, struct sf_error *error);

/* Parses a route line: `10.0.0.0/8 3`, or iproute2's form. Paths past `path_count` are left as
 * they were. */
bool sf_route_parse(char *const *words, unsigned count, struct sf_route *route,
                    struct sf_error *error);

/* Writes iproute2's form, on one line with no newline and no table. sf_route_parse reads it back
 * the same. */
void sf_route_print(const struct sf_route *route, FILE *out);

/* Fails because of `word`, which would have the route choose by more than the destination or
 * change the packet. */
bool sf_route_unsupported(const char *word, struct sf_error *error);

const char *sf_route_kind_name(enum sf_route_kind kind);

/* A port name needs no quoting as a word of a command, in JSON, in HTML or in a metric's label. */
bool sf_check_port_name(const char *name, struct sf_error *error);

bool sf_check_vrf_name(const char *name, struct sf_error *error);

/* For those who have no other: fails if the route names a table or VRF that is not the main one. */
bool sf_check_main_table(const struct sf_route *route, struct sf_error *error);

/* The port's name as part of a file's: '/' is %2F and ':' is %3A, so no two ports share one. */
struct sf_port_file_name {
    char text[3 * SF_PORT_NAME_SIZE];
};
struct sf_port_file_name sf_port_file_name(const char *name);

/* For formats that name a route's parts in their own way. A path that is there already gains
 * weight. Each fails if the route would both forward and discard. */
bool sf_route_add_path(struct sf_route *route, const struct sf_path *path, struct sf_error *error);
bool sf_route_set_kind(struct sf_route *route, enum sf_route_kind kind, struct sf_error *error);

/* The same from text. Any of the three may be NULL, but not both gateway and port. */
bool sf_route_add_named_path(struct sf_route *route, const char *gateway, const char *port,
                             const char *weight, struct sf_error *error);

/* Gives the path that gateway, if a route of `family` may have it. All zeros mean none. */
bool sf_path_set_gateway(struct sf_path *path, const struct sf_address *gateway, unsigned family,
                         struct sf_error *error);

#endif
