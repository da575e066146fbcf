/* A table kept until its file ends. Configurations, scripts and Cisco's listings need one: a later
 * line may change an earlier route, or be what leads to its gateway.
 *
 * Threads: one at a time for each collection. Cost: about 200 bytes a route; a change is a hash
 * lookup and a walk of one prefix's routes. */
#ifndef SF_CONTROL_ROUTE_FILES_COLLECTION_H
#define SF_CONTROL_ROUTE_FILES_COLLECTION_H

#include "control/route_files/interfaces.h"

#define SF_MAX_COLLECTED (1 << 22) /* paths in all */
#define SF_MAX_RIVALS 64           /* routes for one prefix */
#define SF_MAX_GATEWAY_TABLES 1024

/* What becomes of a route that meets one with the same prefix and metric. */
enum sf_collect {
    SF_JOIN,    /* it adds its paths */
    SF_ADD,     /* it is dropped */
    SF_APPEND,  /* it waits behind */
    SF_PREPEND, /* it goes in front */
    SF_REPLACE,
    SF_AMEND, /* it replaces, and is dropped if it meets none */
    /* These match as far as they name paths and a metric. */
    SF_DELETE_ROUTE, /* the best that matches */
    SF_DELETE_PATHS, /* all that match */
};

struct sf_collected_route {
    struct sf_collected_route *next; /* by metric */
    unsigned long line;
    enum sf_route_kind kind;
    uint32_t metric;
    unsigned path_count;
    struct sf_path paths[];
};

struct sf_destination {
    struct sf_destination *next_in_bucket, *next_in_file;
    struct sf_collected_route *routes;
    struct sf_collected_route *resolved; /* these two are resolve.c's */
    uint8_t progress;
    struct sf_prefix prefix;
    char table[];
};

/* Starts zeroed. */
struct sf_collection {
    struct sf_destination *first, *last, **buckets;
    size_t count, bucket_count, path_count, noted_path_count;
    char (*gateway_tables)[SF_TABLE_NAME_SIZE]; /* by a path's `gateway_table` - 1 */
    unsigned gateway_table_count;
    bool has_length[2][129]; /* of IPv4, then IPv6 */
    bool has_attached;       /* some route is on a link */
    bool of_linux;           /* where a gateway is never reached through another */
    struct sf_interfaces interfaces;
};

bool sf_collection_change(struct sf_collection *collection, enum sf_collect how,
                          const struct sf_route *route, unsigned long line, struct sf_error *error);

/* For a route of a table that is left out, which may still lead to another table's gateway. One
 * that is faulty or does not fit is dropped. */
void sf_collection_note(struct sf_collection *collection, const struct sf_route *route,
                        unsigned long line);

/* Says that the path's gateway is in `table`. */
bool sf_collection_set_gateway_table(struct sf_collection *collection, struct sf_path *path,
                                     const char *table, struct sf_error *error);

/* Adds the routes that come with a port's address: to its network, and to itself. */
bool sf_collection_add_address(struct sf_collection *collection, const struct sf_prefix *address,
                               const char *port, const char *table, unsigned long line,
                               struct sf_error *error);

/* NULL if the prefix was never named. */
struct sf_destination *sf_collection_find(const struct sf_collection *collection, const char *table,
                                          const struct sf_prefix *prefix);

/* Between the two forms of a route. The packed one is freed with free(). */
struct sf_collected_route *sf_collected_pack(const struct sf_route *route, unsigned long line,
                                             struct sf_error *error);
void sf_collected_unpack(const struct sf_destination *destination,
                         const struct sf_collected_route *packed, struct sf_route *route);

void sf_collection_clear(struct sf_collection *collection);

#endif
